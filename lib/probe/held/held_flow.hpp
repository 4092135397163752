#pragma once

#include <algorithm>
#include <cstdint>

#include "base/random.hpp"
#include "bins/held.hpp"
#include "probe/sampling/flow_hash.hpp"

namespace flowcensus::held {

/// The part of a held flow that each of its packets touches.
struct alignas(32) tally {
    /// Sequence numbers further apart than this are taken to be of different streams.
    static constexpr std::uint32_t window = 1U << 25U;

    std::uint64_t bytes;
    microtime last;
    std::uint32_t packets;   ///< 0 in a free slot. It stops at 2^32 - 1.
    std::uint32_t next_seq;  ///< Just past the furthest byte.

    void add_packet(std::uint32_t new_bytes, microtime time) {
        bytes += new_bytes;
        last = time;
        packets += packets != UINT32_MAX ? 1 : 0;
    }

    /// Bytes go by sequence numbers, as a selected flow's do, so those that are sent again count once.
    void add_segment(std::uint32_t seq, std::uint32_t payload, microtime time) {
        const std::uint32_t step = (seq + payload - next_seq) & -std::uint32_t{payload != 0};
        const auto ahead = static_cast<std::uint32_t>(std::max(static_cast<std::int32_t>(step), 0));
        const std::uint32_t stray = -std::uint32_t{step + window > 2 * window};
        next_seq += (step & stray) | (ahead & ~stray);
        add_packet((payload & stray) | (ahead & ~stray), time);
    }
};

/// The rest of it.
struct held_flow {
    std::uint64_t bin;              ///< Its bin's number among those that the holder has opened.
    std::uint32_t written_packets;  ///< As last reported; 0 until its bin is written.
    std::uint32_t first_bytes;
    std::uint64_t written_bytes;
    bins::held_level level;
    bins::held_level kept;
    bins::flow_role role;
    bool start_seen;
    bool closing;   ///< A FIN or RST was counted.
    bool replaced;  ///< Another flow has taken its key, and its place in the index.
    std::uint32_t syns;
    sampling::hash_value hash;
    microtime first;
    flow_key key;
};

/// Packets to pass over before one is admitted.
std::uint64_t packets_passed(bins::held_level level, random_stream& random);

/// Makes a flow what it would have been had its packets had the lower chance of `level`. Returns false if none of them
/// would have been admitted. The bytes after the first packet are taken to be evenly spread, which leaves every sum
/// over held flows unbiased.
bool thin(held_flow& flow, tally& counts, bins::held_level level, random_stream& random);

/// Keeps a flow with a chance that is at most its packets times the chance of `level`, so the large ones stay.
/// Returns false if it is not kept.
bool survives_shedding(held_flow& flow, const tally& counts, bins::held_level level, random_stream& random);

}  // namespace flowcensus::held
