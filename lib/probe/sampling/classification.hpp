#pragma once

#include <emmintrin.h>

#include <array>
#include <cstdint>

#include "probe/packet/burst.hpp"
#include "probe/sampling/flow_hash.hpp"
#include "probe/sampling/frame_mask.hpp"

namespace flowcensus::sampling {

template <class Value>
using per_frame = std::array<Value, packet::burst::capacity>;

/// The frames whose word has `value` in `bits`. A word counts whether or not it was set for this burst.
inline frame_mask frames_equal(const per_frame<std::uint32_t>& words, std::uint32_t value, std::uint32_t bits = ~0U) {
    const auto four = [&](std::size_t i) {
        const __m128i some = _mm_loadu_si128(reinterpret_cast<const __m128i*>(&words[i]));
        return _mm_cmpeq_epi32(some & _mm_set1_epi32(static_cast<int>(bits)), _mm_set1_epi32(static_cast<int>(value)));
    };
    frame_mask frames = 0;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < words.size(); i += 16) {
        const __m128i bytes =
            _mm_packs_epi16(_mm_packs_epi32(four(i), four(i + 4)), _mm_packs_epi32(four(i + 8), four(i + 12)));
        frames |= frame_mask(_mm_movemask_epi8(bytes)) << i;
    }
    return frames;
}

/// The highest hash that is selected, for each protocol.
struct thresholds {
    hash_value tcp = max_hash;
    hash_value udp = max_hash;
};

/// What sampling needs to know of a burst's TCP and UDP packets.
struct classification {
    frame_mask tcp = 0;
    frame_mask udp = 0;
    frame_mask syn = 0;
    frame_mask fin = 0;
    frame_mask rst = 0;
    frame_mask ack = 0;
    frame_mask selected = 0;
    std::uint64_t tcp_bytes = 0;  ///< The sum of the payloads.
    std::uint64_t udp_bytes = 0;

    // Set for the frames in `tcp` and `udp`.
    alignas(64) per_frame<hash_value> hashes{};
    per_frame<std::uint32_t> payloads{};
    per_frame<std::uint32_t> seqs{};
    per_frame<std::uint32_t> transport{};  ///< Where in the frame the TCP or UDP header starts.
    per_frame<std::uint32_t> scopes{};     ///< flow_key::scope.
    per_frame<std::uint32_t> ip_ids{};

    void clear() { tcp = udp = syn = fin = rst = ack = selected = tcp_bytes = udp_bytes = 0; }

    [[nodiscard]] std::uint64_t payload_of(frame_mask frames) const {
        std::uint64_t bytes = 0;
        for_each_frame(frames, [&](std::size_t i) { bytes += payloads[i]; });
        return bytes;
    }
};

}  // namespace flowcensus::sampling
