#pragma once

#include <memory>
#include <span>
#include <vector>

#include "probe/config/settings.hpp"
#include "probe/input/device.hpp"
#include "probe/input/dpdk/eal.hpp"

namespace flowcensus::dpdk {

/// Captures from input.ports. `queue_cpus` holds the CPU that will poll each queue, in order; it decides the NUMA node
/// of a pool where the device has none. Throws with the cause and the command that mends it.
std::vector<std::unique_ptr<input::device>> open_ports(eal& environment, const config::input_settings& input,
                                                       std::span<const unsigned> queue_cpus);

}  // namespace flowcensus::dpdk
