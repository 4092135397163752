#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "bins/bin_header.hpp"
#include "probe/packet/decode.hpp"

namespace flowcensus::pipeline {

/// The commonest kinds of packet, in fixed space (Misra and Gries). Counts are exact up to eight
/// kinds, and beyond that fall short by at most a ninth of the total.
template <class Kind>
class tally_of {
public:
    struct entry {
        Kind kind{};
        std::uint64_t packets = 0;
    };

    void add(Kind kind, std::uint64_t packets = 1) {
        entry* rarest = entries_.data();
        for (entry& known : entries_) {
            if (known.kind == kind) {
                known.packets += packets;
                return;
            }
            rarest = known.packets < rarest->packets ? &known : rarest;
        }
        const std::uint64_t cancelled = std::min(packets, rarest->packets);
        for (entry& known : entries_) {
            known.packets -= cancelled;
        }
        if (packets > cancelled) {
            *rarest = {kind, packets - cancelled};
        }
    }

    void add(const tally_of& other) {
        for (const entry& known : other.entries_) {
            add(known.kind, known.packets);
        }
    }

    /// Unused entries have no packets.
    [[nodiscard]] const std::array<entry, 8>& entries() const { return entries_; }

private:
    std::array<entry, 8> entries_{};
};

/// Of the packets that held no TCP.
using traffic_tally = tally_of<packet::decoded>;

/// The commonest UDP ports. Those of tunnels that were not opened are kept apart, so that no others can crowd them out.
struct udp_port_tally {
    tally_of<packet::tunnel_port> tunnels;
    tally_of<packet::tunnel_port> others;

    void add(const udp_port_tally& more) {
        tunnels.add(more.tunnels);
        others.add(more.others);
    }
};

/// For a bin's header, largest first.
std::vector<bins::other_traffic> described(const traffic_tally& tally);
/// Likewise: every tunnel, and the commonest other port.
std::vector<bins::udp_port> described(const udp_port_tally& tally);

}  // namespace flowcensus::pipeline
