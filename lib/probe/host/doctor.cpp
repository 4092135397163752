#include "probe/host/doctor.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <iterator>

#include "probe/host/interface_checks.hpp"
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
    const std::size_t pollers = most_rx_queues(machine, settings.input) + settings.table.lcores;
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

/// A card that nobody has named is offered for binding only if the machine can be seen to do without it.
finding survey_card(const machine_info& machine, const pci_device& card, bool only_card) {
    const char* reason = card.routed         ? "carries this machine's own routes"
                         : card.out_of_sight ? "is outside this network namespace"
                         : only_card         ? "is this machine's only network card"
                                             : nullptr;
    if (reason == nullptr || card.driver.empty() || (is_bound_for_dpdk(card) && !card.routed)) {
        return as_advice(check_binding(machine, card));
    }
    const std::string names = card.interfaces.empty() ? "" : fmt::format(" ({})", fmt::join(card.interfaces, ", "));
    return {severity::ok, "driver binding", fmt::format("{}{} {}; leave it to Linux", card.address, names, reason)};
}

/// What PCI ports would need, for settings that have none.
std::vector<finding> survey_ports(const machine_info& machine, const config::input_settings& input) {
    std::vector<finding> findings;
    const std::vector<pci_device> cards = machine.network_devices();
    findings.reserve(cards.size());
    for (const pci_device& card : cards) {
        findings.push_back(survey_card(machine, card, cards.size() == 1));
    }
    if (findings.empty()) {
        findings.push_back(
            {severity::advice, "driver binding", "no PCI network device; --interface and files need none"});
    }
    findings.push_back(as_advice(check_locked_memory(machine, port_memory(machine, input))));
    findings.push_back(as_advice(check_hugepages(machine, -1, port_memory(machine, input))));
    return findings;
}

/// A kernel interface needs no hugepages, IOMMU or binding, so none is mentioned.
std::vector<finding> examine_interface(const machine_info& machine, const config::settings& settings) {
    std::vector<finding> findings = check_interface({}, settings.input);
    findings.push_back(check_capture_permission(machine));
    if (!settings.runtime.cpus.empty()) {
        findings.push_back(check_isolation(machine, settings));
    }
    return findings;
}

}  // namespace

std::vector<finding> examine(const machine_info& machine, const config::settings& settings) {
    const config::input_settings& input = settings.input;
    if (!input.interface.empty()) {
        return examine_interface(machine, settings);
    }
    const bool on_pci = !pci_addresses(input.ports).empty();
    std::vector<finding> findings = check_ports(machine, input, on_pci);
    if (!on_pci) {
        std::ranges::copy(survey_ports(machine, input), std::back_inserter(findings));
    }
    findings.push_back(check_iommu(machine));
    findings.push_back(check_isolation(machine, settings));
    findings.push_back(as_advice(check_capture_permission(machine)));
    static constexpr std::array order{"memory", "hugepages", "IOMMU", "driver binding", "firmware", "CPU isolation"};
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
    if (has_problem(findings)) {
        return report + "\nThis input cannot be captured until each PROBLEM is mended.\n";
    }
    const auto biases = [](const finding& each) { return each.topic == "offloads" || each.topic == "MTU"; };
    return report + (std::ranges::any_of(findings, biases)
                         ? "\nCapture can start, but flows may look too small until the advice is followed.\n"
                         : "\nNo problem found. Replaying files needs none of the above.\n");
}

}  // namespace flowcensus::host
