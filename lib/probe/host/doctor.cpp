#include "probe/host/doctor.hpp"

#include <fmt/format.h>
#include <linux/capability.h>

#include <algorithm>
#include <array>

#include "base/text/text_file.hpp"
#include "probe/host/interface_state.hpp"
#include "probe/host/pci_address.hpp"
#include "probe/host/sizing.hpp"

namespace flowcensus::host {
namespace {

finding as_advice(finding found) {
    found.level = std::min(found.level, severity::advice);
    return found;
}

/// Each topic has its own file, so that the commands can be run in any order and more than once.
std::string boot_option_command(const std::string& topic, const std::string& options) {
    return fmt::format(
        "echo 'GRUB_CMDLINE_LINUX=\"$GRUB_CMDLINE_LINUX {}\"' | sudo tee /etc/default/grub.d/flowcensus-{}.cfg && "
        "sudo update-grub",
        options, topic);
}

finding check_iommu(const machine_info& machine) {
    if (machine.has_iommu()) {
        return {severity::ok, "IOMMU", "on"};
    }
    return {
        severity::advice, "IOMMU",
        fmt::format("off, so PCI ports need root and uio_pci_generic; turn on {} in the firmware, run this, and reboot",
                    machine.amd() ? "AMD-Vi" : "VT-d"),
        boot_option_command("iommu", machine.amd() ? "iommu=pt" : "intel_iommu=on iommu=pt")};
}

finding check_isolation(const machine_info& machine, const config::settings& settings) {
    const std::vector<unsigned> online = machine.online_cpus();
    const std::vector<unsigned> isolated = machine.isolated_cpus();
    std::vector<unsigned> busy = settings.runtime.cpus;
    for (const unsigned cpu : busy) {
        if (std::count(online.begin(), online.end(), cpu) == 0) {
            return {severity::problem, "CPU isolation", fmt::format("runtime.cpus has {}, which is not online", cpu),
                    "lscpu --extended --online"};
        }
    }
    // The exporter sleeps most of the time, and needs no CPU to itself.
    const std::size_t pollers = most_rx_queues(settings.input) + settings.table.lcores;
    if (busy.empty() && !isolated.empty()) {
        return {severity::advice, "CPU isolation",
                fmt::format("CPUs {} are isolated; the lcores use them if runtime.cpus names them",
                            fmt::join(isolated, ",")),
                fmt::format("flowcensus run -c FILE --set 'runtime.cpus=[{}]'", fmt::join(isolated, ","))};
    }
    if (busy.empty() && online.size() > 1) {
        busy.assign(online.end() - static_cast<std::ptrdiff_t>(std::min(pollers, online.size() - 1)), online.end());
    }
    busy.resize(std::min(busy.size(), pollers));
    std::sort(busy.begin(), busy.end());
    busy.erase(std::unique(busy.begin(), busy.end()), busy.end());
    if (busy.empty() || busy.size() >= online.size()) {
        return {severity::advice, "CPU isolation", "the polling lcores use every CPU, so none can be isolated"};
    }
    const std::string list = fmt::format("{}", fmt::join(busy, ","));
    if (std::includes(isolated.begin(), isolated.end(), busy.begin(), busy.end())) {
        return {severity::ok, "CPU isolation", fmt::format("the polling CPUs ({}) are isolated", list)};
    }
    return {severity::advice, "CPU isolation",
            fmt::format("other work may interrupt the polling CPUs ({}), which drops packets at high rates; run this, "
                        "reboot, and name them in runtime.cpus",
                        list),
            boot_option_command("cpus", fmt::format("isolcpus={0} nohz_full={0} rcu_nocbs={0}", list))};
}

finding check_capture_permission(const machine_info& machine) {
    if (machine.process_has(CAP_NET_RAW)) {
        return {severity::ok, "permissions", "this user may capture from kernel interfaces"};
    }
    return {severity::problem, "permissions", "this user may not capture from kernel interfaces",
            capture_permission_command(machine)};
}

finding check_interface(const std::string& name) {
    const auto found = find_interface(name);
    const std::string label = text::printable(name);
    if (!found) {
        return {severity::problem, "interface", no_such_interface(name), "ip -brief link"};
    }
    if (!found->up) {
        return {severity::advice, "interface", label + " is down", link_up_command(name)};
    }
    if (const auto offloads = merging_offloads(name); !offloads.empty() && !found->loopback) {
        return {severity::advice, "interface", label + " merges the packets that it receives, so flows look too small",
                offload_command(name, offloads)};
    }
    return found->running ? finding{severity::ok, "interface", label + " is up"}
                          : finding{severity::advice, "interface", label + " has no carrier; check the cable"};
}

/// What PCI ports would need, for settings that have none.
std::vector<finding> survey_ports(const machine_info& machine, const config::input_settings& input) {
    std::vector<finding> findings;
    for (const pci_device& card : machine.network_devices()) {
        findings.push_back(card.routed
                               ? finding{severity::ok, "driver binding",
                                         fmt::format("{} ({}) carries this machine's own routes; leave it to Linux",
                                                     card.address, fmt::join(card.interfaces, ", "))}
                               : as_advice(check_binding(machine, card)));
    }
    if (findings.empty()) {
        findings.push_back(
            {severity::advice, "driver binding", "no PCI network device; --interface and files need none"});
    }
    findings.push_back(as_advice(check_locked_memory(machine, port_memory(input))));
    findings.push_back(as_advice(check_hugepages(machine, -1, port_memory(input))));
    return findings;
}

}  // namespace

std::vector<finding> examine(const machine_info& machine, const config::settings& settings) {
    const config::input_settings& input = settings.input;
    std::vector<finding> findings =
        pci_addresses(input.ports).empty() ? survey_ports(machine, input) : check_ports(machine, input, true);
    findings.push_back(check_iommu(machine));
    findings.push_back(check_isolation(machine, settings));
    if (input.interface.empty()) {
        findings.push_back(as_advice(check_capture_permission(machine)));
    } else {
        findings.push_back(check_capture_permission(machine));
        findings.push_back(check_interface(input.interface));
    }
    static constexpr std::array order{"hugepages", "IOMMU", "driver binding", "interface", "CPU isolation"};
    const auto rank = [](const finding& each) { return std::find(order.begin(), order.end(), each.topic); };
    std::stable_sort(findings.begin(), findings.end(), [&](const auto& a, const auto& b) { return rank(a) < rank(b); });
    return findings;
}

bool has_problem(const std::vector<finding>& findings) {
    return std::any_of(findings.begin(), findings.end(),
                       [](const auto& each) { return each.level == severity::problem; });
}

std::string render_findings(const std::vector<finding>& findings) {
    static constexpr std::array labels{"ok", "advice", "PROBLEM"};
    std::string report;
    for (const finding& each : findings) {
        report +=
            fmt::format("{:<9}{:<16}{}\n", labels.at(static_cast<std::size_t>(each.level)), each.topic, each.state);
        if (!each.cure.empty()) {
            report += fmt::format("{:<25}$ {}\n", "", each.cure);
        }
    }
    return report + (has_problem(findings) ? "\nThis input cannot be captured until each PROBLEM is mended.\n"
                                           : "\nNo problem found. Replaying files needs none of the above.\n");
}

}  // namespace flowcensus::host
