#include "lab/synth/open_flow.hpp"

namespace flowcensus::synth {
namespace {

/// A different 47 bits for each index: every step can be undone, so no two flows share a key.
std::uint64_t scatter(std::uint64_t index) {
    constexpr std::uint64_t mask = (std::uint64_t{1} << 47U) - 1;
    for (int round = 0; round < 3; ++round) {
        index = index * 0x9e3779b97f4a7c15U & mask;
        index ^= index >> 23U;
    }
    return index;
}

}  // namespace

open_flow start_flow(const flow_plan& plan, std::uint64_t index, const recipe& wanted, random_stream& random) {
    const std::uint64_t key = scatter(index);
    const std::uint64_t numbers = random.next();
    open_flow flow{.ends = {.client = static_cast<std::uint16_t>(key),
                            .server = static_cast<std::uint16_t>(key >> 16U),
                            .client_port = static_cast<std::uint16_t>(0x8000U | key >> 32U),
                            .server_port = static_cast<std::uint16_t>(random.chance(0.25) ? 80 : 443),
                            .ipv6 = random.chance(wanted.ipv6_share)},
                   .ip_id = static_cast<std::uint16_t>(random.next()),
                   .seq = static_cast<std::uint32_t>(numbers),
                   .ack = static_cast<std::uint32_t>(numbers >> 32U),
                   .left = plan.size,
                   .syns_left = static_cast<std::uint8_t>(random.chance(wanted.repeated_syn_share) ? 2 : 1),
                   .udp = plan.udp};
    if (plan.early) {
        flow.syns_left = 0;
    }
    if (plan.udp) {
        // No tunnel has a port from 49152 up. The bit of the key that this takes picks the service instead.
        flow.ends.server_port = (flow.ends.client_port & 0x4000U) != 0 ? 443 : 53;
        flow.ends.client_port |= 0x4000U;
    }
    return flow;
}

}  // namespace flowcensus::synth
