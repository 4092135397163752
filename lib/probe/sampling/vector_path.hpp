#pragma once

#include <cstdint>
#include <vector>

#include "probe/packet/decode.hpp"
#include "probe/sampling/classification.hpp"

namespace flowcensus::sampling {

/// The decoder's settings, in the form that the vector path reads.
struct vector_rules {
    vector_rules(const flow_hash& keyed_hash, const packet::decode_options& options);

    flow_hash hash;
    bool tunnels;
    bool vlan_in_key;
    bool tunnel_in_key;
    // UDP ports as on the wire, each in both halves of a word.
    std::vector<std::uint32_t> tunnel_ports;  ///< All that the decoder may open.
    std::vector<std::uint32_t> vxlan_ports;
    std::vector<std::uint32_t> gtp_ports;
};

/// IP packets that hold neither TCP nor UDP, nor anything that the decoder would open.
struct other_protocols {
    frame_mask frames = 0;
    per_frame<std::uint32_t> numbers{};
};

/// Finds the ordinary packets among the `wanted` Ethernet frames, many at a time, and puts them in `found` or `other`:
/// IPv4 and IPv6 with no options or fragments, behind any VLAN tags and MPLS labels, and inside VXLAN, GTP-U, GRE and
/// ERSPAN. Whatever it finds, packet::decode() finds too; the rest is left to that.
using vector_classifier = void(const packet::burst& frames, frame_mask wanted, const vector_rules& rules,
                               thresholds highest, classification& found, other_protocols& other);

vector_classifier classify_avx2;
vector_classifier classify_avx512;

enum class vector_level : std::uint8_t { plain, avx2, avx512 };

/// Those that this processor runs, widest last.
std::vector<vector_level> supported_vector_levels();

/// Null for `plain`, which leaves every frame to the decoder.
vector_classifier* vector_classifier_for(vector_level width);

}  // namespace flowcensus::sampling
