#include "probe/input/dpdk/live_port.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"
#include "probe/host/pci_address.hpp"
#include "probe/input/device.hpp"

namespace flowcensus::dpdk {
namespace {

void refuse_repeated_ports(const std::vector<std::string>& ports) {
    std::set<std::string> seen;
    for (const std::string& entry : ports) {
        const std::string name = device_name(entry);
        if (!seen.insert(name).second) {
            throw text::usage_error(
                fmt::format("input.ports has {} twice; list each device once, and number virtual ones apart, as in "
                            "net_pcap0 and net_pcap1",
                            text::printable(name)));
        }
    }
}

}  // namespace

std::size_t most_live_queues(const config::input_settings& input) {
    return std::max<std::size_t>(input.ports.size(), 1) * input.rx_queues;
}

live_input::live_input(eal& /*environment*/, const config::input_settings& input,
                       const std::vector<unsigned>& queue_cpus) {
    const auto add = [this](std::unique_ptr<device> opened) {
        const std::vector<input::source*> queues = opened->sources();
        sources_.insert(sources_.end(), queues.begin(), queues.end());
        devices_.push_back(std::move(opened));
    };
    refuse_repeated_ports(input.ports);
    for (const std::string& name : input.ports) {
        add(open_live_port(name, input, std::span(queue_cpus).subspan(std::min(sources_.size(), queue_cpus.size()))));
    }
    if (input.ports.empty()) {
        add(open_kernel_interface(input));
    }
    watch();
}

live_input::~live_input() = default;

void live_input::watch() {
    for (const auto& each : devices_) {
        each->watch();
    }
}

void live_input::stop() {
    for (const auto& each : devices_) {
        each->stop();
    }
}

}  // namespace flowcensus::dpdk
