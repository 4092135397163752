#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "probe/host/drivers.hpp"

namespace flowcensus::host {

struct pci_device {
    std::string address;
    std::string driver;                   ///< Empty when it is unbound.
    std::string iommu_group;              ///< Empty without one.
    std::vector<std::string> interfaces;  ///< What its kernel driver makes of it.
    int node = -1;
    bool routed = false;  ///< Linux has a route through it, so it is no tap, and may be the operator's own way in.
    bool out_of_sight = false;  ///< It has no interface in this network namespace, so its routes are unknown.
    const driver_traits* traits = nullptr;  ///< Of the DPDK driver that takes it.
};

/// What /sys and /proc say of the machine. A file that cannot be read counts as empty.
class machine_info {
public:
    /// `root` stands for "/".
    explicit machine_info(std::filesystem::path root = "/") : root_(std::move(root)) {}

    /// Of every page size, on one NUMA node or, with -1, on all.
    [[nodiscard]] std::uint64_t free_hugepage_bytes(int node) const;
    /// The file that sets the number of 2 MiB pages, and its value.
    [[nodiscard]] std::string hugepage_setting(int node) const;
    [[nodiscard]] std::uint64_t reserved_hugepages(int node) const;

    /// What can be had without hugepages, within this process's control group; nothing when it is unknown.
    [[nodiscard]] std::optional<std::uint64_t> free_memory() const;

    /// `file` is relative to /lib/firmware.
    [[nodiscard]] bool has_firmware(std::string_view file) const;
    [[nodiscard]] bool has_iommu() const;
    [[nodiscard]] std::optional<pci_device> find_device(const std::string& address) const;
    [[nodiscard]] std::vector<pci_device> network_devices() const;
    /// The devices that share an IOMMU group with `member`, less bridges.
    [[nodiscard]] std::vector<pci_device> group_mates(const pci_device& member) const;

    [[nodiscard]] bool amd() const;
    [[nodiscard]] std::vector<unsigned> online_cpus() const;
    [[nodiscard]] std::vector<unsigned> isolated_cpus() const;
    /// -1 when it is unknown.
    [[nodiscard]] int node_of_cpu(unsigned cpu) const;

    /// `capability` is one of the CAP_ numbers.
    [[nodiscard]] bool process_has(unsigned capability) const;
    /// Bytes; nothing when there is no limit.
    [[nodiscard]] std::optional<std::uint64_t> locked_memory_limit() const;
    [[nodiscard]] bool may_read_and_write(const std::string& path) const;
    [[nodiscard]] std::string program() const;

private:
    [[nodiscard]] std::filesystem::path at(const std::string& path) const;
    [[nodiscard]] bool in_this_namespace(const std::string& interface) const;
    [[nodiscard]] std::string hugepage_folder(int node) const;

    std::filesystem::path root_;
};

}  // namespace flowcensus::host
