#pragma once

#include <string>
#include <vector>

#include "base/random.hpp"
#include "probe/packet/segment.hpp"

namespace flowcensus::training {

/// The headers of one flow, from its SYN on. Its addresses and ports are gone, so nothing can be learned from them.
struct whole_flow {
    std::vector<packet::tcp_fields> packets;
    bool ipv6 = false;
};

/// The flows of one capture, or some of them.
using flow_group = std::vector<const whole_flow*>;

flow_group group_of(const std::vector<whole_flow>& flows);

/// These bound the memory, to about 300 MB in all, whatever the captures' size.
inline constexpr std::size_t most_packets_a_flow = 2000;
inline constexpr std::size_t most_packets = 8'000'000;
inline constexpr std::size_t most_flows = 500'000;

struct capture_flows {
    std::vector<whole_flow> flows;    ///< Those of two packets or more.
    std::vector<std::string> damage;  ///< As input::source reports it.
    bool cut = false;                 ///< The capture had more flows or packets than were kept.
};

/// Reads one capture's flows, and keeps 1/`shares` of the limits above.
capture_flows read_flows(const std::string& path, std::size_t shares);

/// Changes a flow at random into what another stack, path or tap might have shown of the same exchange: other IP IDs,
/// options and segment sizes, lost packets, an early end. A few captures then teach what holds on any link.
void augment(whole_flow& flow, random_stream& random);

}  // namespace flowcensus::training
