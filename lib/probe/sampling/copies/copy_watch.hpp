#pragma once

#include <chrono>

#include "bins/counters.hpp"
#include "probe/sampling/copies/recent_packets.hpp"
#include "probe/sampling/copies/sighting.hpp"

namespace flowcensus::sampling {

/// Counts the copies that are left in the traffic, and how late they come. It checks every packet of the flows whose
/// hash is under a threshold, which it moves so that a few thousand packets are checked in each period.
class copy_watch {
public:
    /// Packets that come again within `removed` have been judged by the filter, and are the sender's own.
    copy_watch(packet::decode_options decode, std::chrono::microseconds removed);

    /// Adds to the mirror_* counters for the TCP or UDP frames `wanted`.
    void check(const packet::burst& frames, const classification& found, frame_mask wanted, bins::counters& totals);

private:
    /// Whether a UDP flow's IP ID has been seen to change.
    struct id_note {
        std::uint16_t first = 0;
        bool changes = false;
    };

    void start_period(microtime now);
    void check_one(const sighting& seen, bins::counters& totals);
    bool id_changes(const sighting& seen);

    packet::decode_options decode_;
    microtime removed_;
    recent_packets recent_;
    flow_notes<id_note, 1024> ids_;
    hash_value threshold_ = max_hash;  ///< One less than a power of two.
    std::uint64_t checks_ = 0;         ///< In this period.
    std::uint64_t packets_left_ = 0;
    microtime period_end_ = 0;
};

}  // namespace flowcensus::sampling
