#pragma once

#include <functional>
#include <string>
#include <vector>

#include "probe/host/checks.hpp"
#include "probe/host/interface_state.hpp"
#include "probe/host/offloads.hpp"

namespace flowcensus::host {

/// The interfaces of a network namespace.
struct network_info {
    std::vector<interface_state> interfaces = kernel_interfaces();
    std::function<merging_offloads(const std::string&)> offloads = offloads_of;
};

/// Advice for each device that merges received packets: `top`, and those below it.
std::vector<finding> check_receive_offloads(const network_info& network, const interface_state& top);

/// All that keeps a capture on input.interface from seeing each frame as it was on the wire.
std::vector<finding> check_interface(const network_info& network, const config::input_settings& input);

}  // namespace flowcensus::host
