#pragma once

#include <cstdint>
#include <type_traits>

namespace flowcensus::inference {

/// What a flow's record remembers of its samples so far. Only this directory reads its fields.
/// Sizes and totals stop at the largest value that their field holds.
struct inference_state {
    std::uint32_t next_seq;  ///< The highest sequence number seen, past that packet's data, SYN and FIN.
    std::uint32_t ack;       ///< The highest acknowledgement seen.
    std::uint16_t sent;      ///< Bytes so far.
    std::uint16_t acked;     ///< Bytes acknowledged since the first sample with an ACK.
    std::uint16_t segment;   ///< The largest payload seen.
    std::uint16_t ack_unit;  ///< The bytes that one pure ACK seems to cover.
    std::uint16_t payload;   ///< Of the last sample, as are the next three.
    std::uint16_t ip_id;
    std::uint8_t flags;
    std::uint8_t words : 4;      ///< Its TCP header length.
    std::uint8_t syn_words : 4;  ///< The SYN's header length, or 0 if the first sample was no SYN.

    std::uint8_t id_hits : 3;     ///< Gaps in a row that equalled the step of the IP ID.
    std::uint8_t id_jumps : 2;    ///< Steps of the IP ID that were far too long for a counter.
    std::uint8_t id_swapped : 1;  ///< The counter is little-endian.
    std::uint8_t ipv6 : 1;
    std::uint8_t server : 1;  ///< The flow began with a SYN-ACK.

    std::uint8_t has_ack : 1;
    std::uint8_t adrift : 1;     ///< The last sample's sequence number was absurd, and was ignored.
    std::uint8_t varied : 1;     ///< Payloads of more than one size were seen.
    std::uint8_t pure_acks : 1;  ///< A packet with no data acknowledged new bytes.
    std::uint8_t resent : 1;     ///< Old bytes were seen again.
    std::uint8_t surplus : 3;    ///< How the last drawn gap compared with its first guess; 0 before any.

    std::uint8_t tight_ids : 2;  ///< Steps of the IP ID that the bytes sent and acknowledged account for.
    std::uint8_t loose_ids : 2;  ///< Steps that were well beyond that.
    std::uint8_t empties : 2;    ///< Samples with no data.
    std::uint8_t smalls : 2;     ///< Samples with little.

    std::int8_t doubt;         ///< Packets to add if the IP ID proves a counter, or to remove if it proves not to be.
    std::uint8_t ack_packets;  ///< Packets that were counted in units of `ack_unit`.

    /// Whether the model has had to draw a gap.
    [[nodiscard]] bool has_drawn() const { return surplus != 0; }
};
static_assert(sizeof(inference_state) <= 28 && alignof(inference_state) <= 4 &&
              std::is_trivially_copyable_v<inference_state>);

/// What the table knows of a flow when its next sample arrives. Time is left out: it tells more of the link than of
/// the gap.
struct context {
    std::uint32_t samples;  ///< Before this one.
    std::uint32_t size;     ///< Before this one.
    std::uint64_t noise;    ///< Random bits, fixed by the seed, the flow and the sample's number.
};

}  // namespace flowcensus::inference
