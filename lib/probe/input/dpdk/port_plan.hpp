#pragma once

#include <rte_ethdev.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "probe/config/settings.hpp"
#include "probe/host/sizing.hpp"

namespace flowcensus::dpdk {

struct port_plan {
    rte_eth_conf conf{};
    std::uint16_t queues = 1;
    std::uint16_t descriptors = 0;      ///< For each queue. The device may still round them.
    std::vector<std::string> warnings;  ///< Where the device gives less than was asked.
};

/// The nearest thing to `input` that a device offers. Throws text::usage_error if that would leave packets unread.
port_plan plan_port(const std::string& name, const rte_eth_dev_info& offer, const config::input_settings& input);

/// The settings for each of a port's `queues` RX queues.
rte_eth_rxconf queue_settings(const rte_eth_dev_info& offer, std::size_t queues, bool on_pci);

/// The pool for each queue of a planned port. Throws text::usage_error if input.mbufs is too few for the driver.
host::pool_size plan_pool(const std::string& name, const rte_eth_dev_info& offer, const config::input_settings& input,
                          const port_plan& plan);

/// A warning if `burst_mode`, as a driver names it, is not a vector path.
std::optional<std::string> scalar_warning(const std::string& name, std::string_view burst_mode, const port_plan& plan);

}  // namespace flowcensus::dpdk
