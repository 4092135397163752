#include "probe/host/checks.hpp"

#include <fmt/format.h>
#include <linux/capability.h>

#include <map>
#include <stdexcept>

#include "probe/host/pci_address.hpp"
#include "probe/host/sizing.hpp"

namespace flowcensus::host {
namespace {

std::uint64_t mebibytes(std::uint64_t bytes) {
    return (bytes + (1U << 20U) - 1) >> 20U;
}

bool is_uio(const pci_device& card) {
    return card.driver == "uio_pci_generic" || card.driver == "igb_uio";
}

/// DPDK shares these cards with their kernel driver.
bool is_bifurcated(const pci_device& card) {
    return card.driver == "mlx5_core" || card.driver == "mlx4_core" || card.driver == "mana";
}

std::string bind_command(const machine_info& machine, const std::string& address) {
    const char* driver = machine.has_iommu() ? "vfio-pci" : "uio_pci_generic";
    return fmt::format("sudo modprobe {0} && sudo dpdk-devbind.py --bind={0} {1}", driver, address);
}

finding missing_device(const machine_info& machine, const std::string& address) {
    std::vector<std::string> present;
    for (const pci_device& card : machine.network_devices()) {
        present.push_back(card.address);
    }
    return {severity::problem, "driver binding",
            present.empty()
                ? fmt::format("there is no PCI device {}, and no PCI network device at all", address)
                : fmt::format("there is no PCI device {}; input.ports can have {}", address, fmt::join(present, ", ")),
            "dpdk-devbind.py --status-dev net"};
}

void check_access(const machine_info& machine, const pci_device& card, std::vector<finding>& findings) {
    if (card.driver == "vfio-pci" && machine.has_iommu()) {
        const std::string group = "/dev/vfio/" + card.iommu_group;
        findings.push_back(machine.may_read_and_write(group)
                               ? finding{severity::ok, "permissions", "this user may open " + group}
                               : finding{severity::problem, "permissions",
                                         fmt::format("this user may not open {}, for port {}", group, card.address),
                                         "sudo chown \"$USER\" " + group});
    } else if ((is_uio(card) || card.driver == "vfio-pci") && !machine.process_has(CAP_SYS_ADMIN)) {
        findings.push_back({severity::problem, "permissions",
                            fmt::format("without vfio-pci and an IOMMU, only root can use port {}", card.address),
                            "sudo flowcensus run -c FILE --set runtime.user=\"$USER\""});
    }
}

}  // namespace

std::string hugepage_command(const machine_info& machine, int node, std::uint64_t bytes) {
    // In steps of 128 MiB, with one to spare: the need is an estimate.
    constexpr std::uint64_t step = 64;
    const std::uint64_t pages = (mebibytes(bytes) / 2 / step + 2) * step;
    return fmt::format("echo {} | sudo tee {}", machine.reserved_hugepages(node) + pages,
                       machine.hugepage_setting(node));
}

std::string capture_permission_command(const machine_info& machine) {
    return "sudo setcap cap_net_raw+ep " + shell_word(machine.program());
}

std::string link_up_command(const std::string& interface) {
    return fmt::format("sudo ip link set dev {} up", shell_word(interface));
}

finding check_hugepages(const machine_info& machine, int node, std::uint64_t bytes_needed) {
    const std::uint64_t free = machine.free_hugepage_bytes(node);
    const std::string state =
        fmt::format("{} MiB free{}, and PCI ports need about {} MiB", free >> 20U,
                    node < 0 ? "" : fmt::format(" on NUMA node {}", node), mebibytes(bytes_needed));
    if (free >= bytes_needed) {
        return {severity::ok, "hugepages", state};
    }
    return {severity::problem, "hugepages", "too few: " + state, hugepage_command(machine, node, bytes_needed - free)};
}

finding check_binding(const machine_info& machine, const pci_device& card) {
    if (card.driver == "vfio-pci") {
        for (const pci_device& mate : machine.group_mates(card)) {
            if (!mate.driver.empty() && mate.driver != "vfio-pci" && mate.driver != "pci-stub") {
                return {severity::problem, "driver binding",
                        fmt::format("{} shares its IOMMU group with {}, which is still bound to {}", card.address,
                                    mate.address, mate.driver),
                        bind_command(machine, mate.address)};
            }
        }
    }
    if (card.driver == "vfio-pci" || is_uio(card) || is_bifurcated(card)) {
        return {severity::ok, "driver binding", fmt::format("{} is bound to {}", card.address, card.driver)};
    }
    const std::string holder = card.driver.empty() ? "no driver" : "the kernel's " + card.driver;
    const std::string names = card.interfaces.empty() ? "" : fmt::format(" ({})", fmt::join(card.interfaces, ", "));
    return {severity::problem, "driver binding",
            fmt::format("{}{} is bound to {}, so DPDK cannot use it{}", card.address, names, holder,
                        card.routed ? ". Beware that binding it cuts this machine's own routes through it" : ""),
            bind_command(machine, card.address)};
}

finding check_locked_memory(const machine_info& machine, std::uint64_t bytes_needed) {
    const auto limit = machine.locked_memory_limit();
    if (!limit || *limit >= bytes_needed || machine.process_has(CAP_IPC_LOCK)) {
        return {severity::ok, "permissions", "this user may lock the memory that PCI ports need"};
    }
    return {severity::problem, "permissions",
            fmt::format("this user may lock {} MiB, and vfio-pci locks about {} MiB", *limit >> 20U,
                        mebibytes(bytes_needed)),
            "sudo prlimit --pid $$ --memlock=unlimited"};
}

std::vector<finding> check_ports(const machine_info& machine, const config::input_settings& input,
                                 bool hugepages_used) {
    const std::uint64_t each_port = port_memory(input) / std::max<std::size_t>(input.ports.size(), 1);
    std::vector<finding> findings;
    std::map<int, std::uint64_t> need_by_node;
    bool vfio = false;
    for (const std::string& address : pci_addresses(input.ports)) {
        const auto card = machine.find_device(address);
        need_by_node[card ? card->node : -1] += each_port;
        if (!card) {
            findings.push_back(missing_device(machine, address));
            continue;
        }
        findings.push_back(check_binding(machine, *card));
        check_access(machine, *card, findings);
        vfio = vfio || card->driver == "vfio-pci";
    }
    if (vfio) {
        findings.push_back(check_locked_memory(machine, port_memory(input)));
    }
    if (hugepages_used) {
        if (need_by_node.empty()) {
            need_by_node[-1] = port_memory(input);
        }
        for (const auto& [node, bytes] : need_by_node) {
            findings.push_back(check_hugepages(machine, node, bytes));
        }
    }
    return findings;
}

void require(const std::vector<finding>& findings) {
    std::vector<std::string> problems;
    for (const finding& each : findings) {
        if (each.level == severity::problem) {
            problems.push_back(fmt::format("{}: {}; run\n  {}", each.topic, each.state, each.cure));
        }
    }
    if (!problems.empty()) {
        throw std::runtime_error(fmt::format("{}", fmt::join(problems, "\nerror: ")));
    }
}

}  // namespace flowcensus::host
