#pragma once

#include <cstdint>
#include <type_traits>

namespace flowcensus::inference {

/// What a flow's record remembers of its samples so far. Only this directory reads its fields.
struct trail {
    std::uint32_t next_seq;  ///< The highest sequence number seen, past that packet's data, SYN and FIN.
    std::uint32_t ack;
    std::uint32_t segment;  ///< The largest payload seen.
    std::uint16_t ip_id;
    std::uint8_t flags;
    bool ipv6;
    std::uint32_t payload;
    std::uint32_t ack_step;
    std::uint32_t history;
};
static_assert(sizeof(trail) <= 28 && alignof(trail) <= 4 && std::is_trivially_copyable_v<trail>);

/// What the table knows of a flow when its next sample arrives.
struct context {
    std::uint32_t samples;        ///< Before this one.
    std::uint32_t size;           ///< Before this one.
    std::int64_t elapsed_micros;  ///< Since the previous sample.
    std::uint64_t noise;          ///< Random bits, fixed by the seed, the flow and the sample's number.
};

}  // namespace flowcensus::inference
