#include "probe/runtime/placement.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "base/posix/affinity.hpp"
#include "base/text/usage_error.hpp"
#include "probe/host/pci_address.hpp"

namespace flowcensus::runtime {
namespace {

/// Those of `cpus` on the NUMA node of a PCI port; none for other ports.
std::vector<unsigned> near_port(const std::string& port, std::vector<unsigned> cpus) {
    int node = -1;
    std::ifstream(fmt::format("/sys/bus/pci/devices/{}/numa_node", dpdk::pci_address(port).value_or("none"))) >> node;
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

}  // namespace flowcensus::runtime
