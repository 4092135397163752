#include "probe/host/checks.hpp"

#include <fmt/format.h>
#include <linux/capability.h>

#include <algorithm>
#include <map>
#include <stdexcept>

#include "base/text/words.hpp"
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

const char* caution_for(const pci_device& card) {
    if (card.routed) {
        return ". Beware that binding it cuts this machine's own routes through it";
    }
    return card.out_of_sight && !card.driver.empty() ? ". Beware that another network namespace may depend on it" : "";
}

/// What the card's row in the table of drivers asks of the machine, or tells the operator.
void check_driver(const machine_info& machine, const config::input_settings& input, const pci_device& card,
                  std::vector<finding>& findings) {
    const driver_traits& driver = *card.traits;
    // Options on the port may name other firmware, or tell the driver to do without.
    const auto has_options = [&](const std::string& entry) {
        return pci_address(entry) == card.address && entry.find(',') != std::string::npos;
    };
    if (!driver.firmware.empty() && std::ranges::none_of(input.ports, has_options)) {
        const std::string needs =
            fmt::format("{} ({}) needs /lib/firmware/{}", card.address, driver.name, driver.firmware);
        findings.push_back(machine.has_firmware(driver.firmware)
                               ? finding{severity::ok, "firmware", needs + ", and has it"}
                               : finding{severity::problem, "firmware", needs + ", which is missing",
                                         fmt::format("sudo apt install {}", driver.firmware_package)});
    }
    if (driver.most_ports > 1) {
        findings.push_back({severity::ok, "driver binding",
                            fmt::format("{} may have {} ports on its one address; each is captured, on {} RX queue(s)",
                                        card.address, most_ports(machine, card.address), input.rx_queues)});
    }
}

/// No number of hugepages mends pools that are larger than the machine.
void check_pools(const machine_info& machine, const config::input_settings& input, bool hugepages_used,
                 std::vector<finding>& findings) {
    const std::uint64_t needed = port_memory(machine, input);
    const auto free = machine.free_memory();
    const std::uint64_t room = free.value_or(0) + (hugepages_used ? machine.free_hugepage_bytes(-1) : 0);
    if (!input.ports.empty() && free && needed > room) {
        findings.push_back({severity::problem, "memory",
                            fmt::format("the ports' pools need about {} MiB, and {} MiB is free; lower input.mbufs, or "
                                        "set it to 0 and lower input.rx_descriptors or input.rx_queues",
                                        mebibytes(needed), room >> 20U)});
    }
}

}  // namespace

bool is_bound_for_dpdk(const pci_device& card) {
    return card.driver == "vfio-pci" || is_uio(card) || is_shared_with_dpdk(card.driver);
}

std::string hugepage_command(const machine_info& machine, int node, std::uint64_t bytes) {
    // In steps of 128 MiB, with one to spare: the need is an estimate.
    constexpr std::uint64_t step = 64;
    const std::uint64_t pages = (mebibytes(bytes) / 2 / step + 2) * step;
    return fmt::format("echo {} | sudo tee {}", machine.reserved_hugepages(node) + pages,
                       machine.hugepage_setting(node));
}

std::string capture_permission_command(const machine_info& machine) {
    return "sudo setcap cap_net_raw+ep " + text::shell_word(machine.program());
}

std::string link_up_command(const std::string& interface) {
    return fmt::format("sudo ip link set dev {} up", text::shell_word(interface));
}

finding check_hugepages(const machine_info& machine, int node, std::uint64_t bytes_needed) {
    const std::uint64_t free = machine.free_hugepage_bytes(node);
    const std::string state =
        fmt::format("{} MiB free{}, and PCI ports need about {} MiB", free >> 20U,
                    node < 0 ? "" : fmt::format(" on NUMA node {}", node), mebibytes(bytes_needed));
    if (free >= bytes_needed) {
        return {severity::ok, "hugepages", state};
    }
    return {severity::problem, "hugepages", "too few: " + state + ", as input.mbufs and input.rx_descriptors stand",
            hugepage_command(machine, node, bytes_needed - free)};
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
    if (is_bound_for_dpdk(card)) {
        return {severity::ok, "driver binding", fmt::format("{} is bound to {}", card.address, card.driver)};
    }
    const std::string holder = card.driver.empty() ? "no driver" : "the kernel's " + card.driver;
    const std::string names = card.interfaces.empty() ? "" : fmt::format(" ({})", fmt::join(card.interfaces, ", "));
    return {severity::problem, "driver binding",
            fmt::format("{}{} is bound to {}, so DPDK cannot use it{}", card.address, names, holder, caution_for(card)),
            bind_command(machine, card.address)};
}

finding check_capture_permission(const machine_info& machine) {
    if (machine.process_has(CAP_NET_RAW)) {
        return {severity::ok, "permissions", "this user may capture from kernel interfaces"};
    }
    return {severity::problem, "permissions", "this user may not capture from kernel interfaces",
            capture_permission_command(machine)};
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
    std::vector<finding> findings;
    std::map<int, std::uint64_t> need_by_node;
    bool vfio = false;
    for (const std::string& address : pci_addresses(input.ports)) {
        const auto card = machine.find_device(address);
        need_by_node[card ? card->node : -1] += port_memory(machine, input, address);
        if (!card) {
            findings.push_back(missing_device(machine, address));
            continue;
        }
        findings.push_back(check_binding(machine, *card));
        check_driver(machine, input, *card, findings);
        check_access(machine, *card, findings);
        vfio = vfio || card->driver == "vfio-pci";
    }
    if (vfio) {
        findings.push_back(check_locked_memory(machine, port_memory(machine, input)));
    }
    check_pools(machine, input, hugepages_used, findings);
    if (hugepages_used) {
        if (need_by_node.empty()) {
            need_by_node[-1] = port_memory(machine, input);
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
            problems.push_back(
                fmt::format("{}: {}{}", each.topic, each.state, each.cure.empty() ? "" : "; run\n  " + each.cure));
        }
    }
    if (!problems.empty()) {
        throw std::runtime_error(fmt::format("{}", fmt::join(problems, "\nerror: ")));
    }
}

}  // namespace flowcensus::host
