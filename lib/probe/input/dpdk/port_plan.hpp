#pragma once

#include <rte_ethdev.h>

#include <cstdint>
#include <string>
#include <vector>

#include "probe/config/settings.hpp"

namespace flowcensus::dpdk {

struct port_plan {
    rte_eth_conf conf{};
    std::uint16_t queues = 1;
    std::vector<std::string> warnings;  ///< Where the device gives less than was asked.
};

/// The nearest thing to `input` that a device offers. Throws text::usage_error if that would leave packets unread.
port_plan plan_port(const std::string& name, const rte_eth_dev_info& offer, const config::input_settings& input);

}  // namespace flowcensus::dpdk
