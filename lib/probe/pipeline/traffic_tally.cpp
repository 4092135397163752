#include "probe/pipeline/traffic_tally.hpp"

#include <functional>
#include <string>

namespace flowcensus::pipeline {

std::vector<bins::other_traffic> described(const traffic_tally& tally) {
    std::vector<bins::other_traffic> kinds;
    for (const traffic_tally::entry& entry : tally.entries()) {
        if (entry.packets != 0) {
            kinds.push_back({packet::describe(entry.kind), entry.packets, packet::may_hide_flows(entry.kind)});
        }
    }
    std::ranges::stable_sort(kinds, std::greater{}, &bins::other_traffic::packets);
    return kinds;
}

std::vector<bins::udp_port> described(const udp_port_tally& tally) {
    using entry = tally_of<packet::tunnel_port>::entry;
    std::vector<bins::udp_port> ports;
    for (const entry& tunnel : tally.tunnels.entries()) {
        if (tunnel.packets != 0) {
            ports.push_back({tunnel.kind.port, std::string(packet::name_of(tunnel.kind.kind)), tunnel.packets});
        }
    }
    if (const entry other = std::ranges::max(tally.others.entries(), {}, &entry::packets); other.packets != 0) {
        ports.push_back({other.kind.port, "", other.packets});
    }
    std::ranges::stable_sort(ports, std::greater{}, &bins::udp_port::packets);
    return ports;
}

}  // namespace flowcensus::pipeline
