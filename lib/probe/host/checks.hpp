#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "probe/config/settings.hpp"
#include "probe/host/machine_info.hpp"

/// What capture needs of the machine. `doctor` and a failed start give the same findings.
namespace flowcensus::host {

enum class severity : std::uint8_t {
    ok,
    advice,   ///< Capture works without it.
    problem,  ///< The capture that was asked for cannot start.
};

struct finding {
    severity level;
    std::string topic;
    std::string state;
    std::string cure = {};  ///< A command, where one mends it.
};

/// Memory for the ports, in hugepages if they are used; and the binding, firmware and permissions of each PCI port.
std::vector<finding> check_ports(const machine_info& machine, const config::input_settings& input, bool hugepages_used);

finding check_hugepages(const machine_info& machine, int node, std::uint64_t bytes_needed);
finding check_binding(const machine_info& machine, const pci_device& card);
finding check_capture_permission(const machine_info& machine);
finding check_locked_memory(const machine_info& machine, std::uint64_t bytes_needed);

/// Whether the card is bound to a driver through which DPDK can use it.
bool is_bound_for_dpdk(const pci_device& card);

/// Throws the problems among `findings`, each with its cure.
void require(const std::vector<finding>& findings);

/// Reserves at least `bytes` more on a NUMA node, or with -1 on any.
std::string hugepage_command(const machine_info& machine, int node, std::uint64_t bytes);
std::string capture_permission_command(const machine_info& machine);
std::string link_up_command(const std::string& interface);

}  // namespace flowcensus::host
