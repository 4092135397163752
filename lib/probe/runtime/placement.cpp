#include "probe/runtime/placement.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <numeric>

#include "base/posix/affinity.hpp"
#include "base/text/usage_error.hpp"
#include "probe/host/pci_address.hpp"
#include "probe/host/sizing.hpp"

namespace flowcensus::runtime {
namespace {

/// Those of `cpus` on the NUMA node of a PCI port; none for other ports.
std::vector<unsigned> near_port(const std::string& port, std::vector<unsigned> cpus) {
    int node = -1;
    std::ifstream(fmt::format("/sys/bus/pci/devices/{}/numa_node", host::pci_address(port).value_or("none"))) >> node;
    std::erase_if(cpus, [&](unsigned cpu) {
        std::error_code ignored;
        return !std::filesystem::exists(fmt::format("/sys/devices/system/cpu/cpu{}/node{}", cpu, node), ignored);
    });
    return cpus;
}

/// An isolated CPU is not among those allowed until a thread asks for it, so the test is to ask.
void require_usable(unsigned cpu) {
    const posix::scoped_affinity trial(cpu);
    if (posix::allowed_cpus() != std::vector{cpu}) {
        throw text::usage_error(fmt::format(
            "runtime.cpus names CPU {}, which this process cannot use; choose among those that lscpu lists", cpu));
    }
}

/// The CPUs to spread `stages` stages over: runtime.cpus, or else the last of those allowed, since the kernel favours
/// the first for its own work; and of those, the ones near the first port if they are enough.
std::vector<unsigned> cpus_for(const config::settings& settings, std::size_t stages) {
    if (!settings.runtime.cpus.empty()) {
        std::for_each(settings.runtime.cpus.begin(), settings.runtime.cpus.end(), require_usable);
        return settings.runtime.cpus;
    }
    std::vector<unsigned> cpus = posix::allowed_cpus();
    if (!settings.input.ports.empty()) {
        if (std::vector<unsigned> near = near_port(settings.input.ports.front(), cpus); near.size() >= stages) {
            cpus = std::move(near);
        }
    }
    cpus.erase(cpus.begin(), cpus.end() - static_cast<std::ptrdiff_t>(std::min(stages, cpus.size())));
    return cpus;
}

std::vector<unsigned> first_numbers(std::size_t count) {
    std::vector<unsigned> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0U);
    return numbers;
}

}  // namespace

std::vector<unsigned> spread(std::size_t receivers, std::size_t tables, const std::vector<unsigned>& places) {
    const std::size_t for_receivers = std::clamp<std::size_t>(places.size() - 1, 1, receivers);
    const std::size_t first_table = std::min(for_receivers, places.size() - 1);
    const std::size_t for_tables = std::min(tables, places.size() - first_table);
    std::vector<unsigned> chosen;
    for (std::size_t r = 0; r < receivers; ++r) {
        chosen.push_back(places[r % for_receivers]);
    }
    for (std::size_t t = 0; t < tables; ++t) {
        chosen.push_back(places[first_table + t % for_tables]);
    }
    chosen.push_back(places[std::min(first_table + for_tables, places.size() - 1)]);
    return chosen;
}

placement::placement(const config::settings& settings)
    : settings_(settings),
      receivers_(host::most_rx_queues(host::machine_info{}, settings.input)),
      tables_(settings.table.lcores),
      cpus_(spread(receivers_, tables_, cpus_for(settings, receivers_ + tables_ + 1))),
      worker_of_(first_numbers(cpus_.size())) {}

void placement::adopt(const dpdk::eal& environment) {
    on_eal_ = true;
    worker_of_ = spread(receivers_, tables_, first_numbers(environment.workers()));
    std::ranges::transform(worker_of_, cpus_.begin(), [&](unsigned lcore) { return environment.cpu_of(lcore); });
}

std::vector<unsigned> placement::table_cpus() const {
    return {cpus_.data() + receivers_, cpus_.data() + receivers_ + (on_eal_ ? tables_ : 0)};
}

std::vector<worker> placement::workers_for(const std::vector<pipeline::stage*>& stages) const {
    const std::size_t receivers = stages.size() - tables_ - 1;
    std::vector<worker> planned(std::ranges::max(worker_of_) + 1);
    for (std::size_t s = 0; s < stages.size(); ++s) {
        const std::size_t place = s < receivers ? s : s + receivers_ - receivers;
        const bool exporter = s + 1 == stages.size();
        worker& chosen = planned[worker_of_[place]];
        if (chosen.stages.empty()) {
            chosen.name = exporter        ? "fc-export"
                          : s < receivers ? fmt::format("fc-rx-{}", s)
                                          : fmt::format("fc-table-{}", s - receivers);
            chosen.spins = !exporter && !settings_.input.ports.empty() && std::ranges::count(cpus_, cpus_[place]) == 1;
            // Several replays on one machine would all choose the same CPUs, so the kernel places them unless told.
            chosen.cpu = on_eal_ || settings_.runtime.cpus.empty() ? std::nullopt : std::optional(cpus_[place]);
        }
        chosen.stages.push_back(stages[s]);
    }
    return planned;
}

}  // namespace flowcensus::runtime
