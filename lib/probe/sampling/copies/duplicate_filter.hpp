#pragma once

#include <chrono>

#include "probe/sampling/copies/recent_packets.hpp"
#include "probe/sampling/copies/sighting.hpp"

namespace flowcensus::sampling {

/// Recognises the copies that mirror ports and stacked interfaces make of a packet. It runs before sampling, since
/// afterwards the chance of seeing a packet would depend on whether it had been copied.
///
/// A packet that comes again by another path is a copy. One that comes again by the same path is a copy too, unless it
/// has then come more often than its flow's SYN did, and nothing says that the sender would have changed it.
class duplicate_filter {
public:
    duplicate_filter(packet::decode_options decode, std::chrono::microseconds window);

    /// The copies among the TCP or UDP frames `wanted`.
    frame_mask copies(const packet::burst& frames, const classification& found, frame_mask wanted);

private:
    /// How a flow's SYN was copied, as recent_packets::history has it.
    struct syn_note {
        std::uint8_t times = 1;
        bool elsewhere = false;
    };

    bool is_copy(const sighting& seen, std::uint16_t path, recent_packets::entry original);

    packet::decode_options decode_;
    recent_packets recent_;
    flow_notes<syn_note, 65536> syns_;
};

}  // namespace flowcensus::sampling
