#pragma once

#include <smmintrin.h>

#include <cstddef>
#include <cstring>

#include "probe/packet/decode.hpp"
#include "probe/sampling/vector_path.hpp"

namespace flowcensus::sampling {

struct classifier_options {
    packet::decode_options decode;
    vector_level width = supported_vector_levels().back();
};

/// Tells which frames of a burst are TCP or UDP, and hashes their flows: by vector code for ordinary packets, and by
/// the full decoder for the rest.
class classifier {
public:
    classifier(const flow_hash& hash, const classifier_options& options);

    /// Looks at the `wanted` frames. The accessors below describe the latest call.
    const classification& classify(const packet::burst& frames, frame_mask wanted, thresholds highest);

    /// The frames that the vector path left to the decoder.
    [[nodiscard]] frame_mask decoded() const { return decoded_; }

    /// Why a frame is neither TCP nor UDP.
    [[nodiscard]] packet::decoded outcome(std::size_t frame) const {
        return holds(decoded_, frame)
                   ? outcomes_[frame]
                   : packet::decoded{packet::verdict::not_tcp, static_cast<std::uint16_t>(other_.numbers[frame])};
    }

    /// The headers of a TCP or UDP frame. Those of the vector path are read only now, as few may be sampled.
    [[nodiscard]] packet::segment segment_of(const packet::burst& frames, std::size_t frame) const {
        if (holds(decoded_, frame)) {
            return segments_[frame];
        }
        // The vector path takes no IP options or extensions, so the addresses stand just before the ports. Tables stand
        // in for branches, which mixed traffic would mislead.
        const std::uint8_t* const header = frames.data[frame] + found_.transport[frame];
        const std::uint32_t scope = found_.scopes[frame];
        const address_form& addresses = address_forms[scope / flow_key::ipv6_bit];
        const header_form& fields = header_forms[found_.tcp >> frame & 1U];
        const std::uint8_t* const dst = header - addresses.length;
        const __m128i words = load(header);
        const __m128i middle =
            _mm_insert_epi32(_mm_shuffle_epi8(words, load(&fields.order)), static_cast<int>(scope), 1);
        const std::uint32_t control = ((header[12] >> 4U << 24U | header[13] << 16U) & fields.kept) | fields.added;
        const std::uint64_t end = std::uint64_t{control | found_.ip_ids[frame]} << 32U | found_.payloads[frame];
        const __m128i parts[] = {load(dst - addresses.length) & load(&addresses.kept),
                                 load(dst) & load(&addresses.kept), middle};
        packet::segment out;
        static_assert(offsetof(packet::segment, tcp.payload) == sizeof parts &&
                      sizeof out == sizeof parts + sizeof end);
        std::memcpy(&out, parts, sizeof parts);
        std::memcpy(reinterpret_cast<char*>(&out) + sizeof parts, &end, sizeof end);
        return out;
    }

private:
    struct alignas(32) address_form {
        std::array<std::int32_t, 4> kept;
        std::size_t length;
    };
    static constexpr address_form address_forms[]{{{-1}, 4}, {{-1, -1, -1, -1}, 16}};

    /// For UDP and for TCP.
    struct alignas(32) header_form {
        std::array<std::int8_t, 16> order;  ///< The ports, room for the scope, and the two numbers in host order.
        std::uint32_t kept;                 ///< Of the flags and the header's length.
        std::uint32_t added;
    };
    static constexpr header_form header_forms[]{
        {{0, 1, 2, 3, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1}, 0, packet::udp_header_words << 24U},
        {{0, 1, 2, 3, -1, -1, -1, -1, 7, 6, 5, 4, 11, 10, 9, 8}, ~0U, 0}};

    static __m128i load(const void* at) { return _mm_loadu_si128(static_cast<const __m128i*>(at)); }

    void decode_each(const packet::burst& frames, thresholds highest);

    packet::decode_options decode_;
    vector_rules rules_;
    vector_classifier* vector_path_;

    classification found_;
    other_protocols other_;
    frame_mask decoded_ = 0;
    per_frame<packet::decoded> outcomes_{};
    per_frame<packet::segment> segments_{};
};

}  // namespace flowcensus::sampling
