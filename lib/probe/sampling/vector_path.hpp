#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "probe/sampling/flow_hash.hpp"
#include "probe/sampling/frame_mask.hpp"

namespace flowcensus::sampling {

/// What sampling needs to know of a burst's TCP packets.
struct classification {
    frame_mask tcp = 0;
    frame_mask syn = 0;
    frame_mask fin = 0;
    frame_mask selected = 0;
    alignas(64) std::array<hash_value, 64> hashes{};  ///< Set for the frames in `tcp`.
};

/// Finds the ordinary packets among the `wanted` Ethernet frames, many at a time, and adds them to `found`: TCP
/// straight after an IPv4 or IPv6 header with no options or fragments. The rest are left to packet::decode().
/// `data` and `length` have 64 entries.
using vector_classifier = void(const std::uint8_t* const* data, const std::uint32_t* length, frame_mask wanted,
                               const flow_hash& hash, hash_value threshold, classification& found);

vector_classifier classify_avx2;
vector_classifier classify_avx512;

enum class vector_level : std::uint8_t { plain, avx2, avx512 };

/// In the order of `vector_level`.
inline constexpr std::array<std::string_view, 3> vector_level_names{"plain", "avx2", "avx512"};

/// Those that this processor runs, widest last.
std::vector<vector_level> supported_vector_levels();

/// Null for `plain`, which leaves every frame to the decoder.
vector_classifier* vector_classifier_for(vector_level width);

}  // namespace flowcensus::sampling
