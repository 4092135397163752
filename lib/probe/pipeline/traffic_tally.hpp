#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "probe/packet/decode.hpp"

namespace flowcensus::pipeline {

/// The commonest kinds of packet that held no TCP, in fixed space (Misra and Gries). Counts are exact up to eight
/// kinds, and beyond that fall short by at most a ninth of the total.
class traffic_tally {
public:
    struct entry {
        packet::decoded kind{};
        std::uint64_t packets = 0;
    };

    void add(packet::decoded kind, std::uint64_t packets = 1) {
        entry* rarest = entries_.data();
        for (entry& known : entries_) {
            if (known.kind.what == kind.what && known.kind.detail == kind.detail) {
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

    void add(const traffic_tally& other) {
        for (const entry& known : other.entries_) {
            add(known.kind, known.packets);
        }
    }

    /// Unused entries have no packets.
    [[nodiscard]] const std::array<entry, 8>& entries() const { return entries_; }

private:
    std::array<entry, 8> entries_{};
};

}  // namespace flowcensus::pipeline
