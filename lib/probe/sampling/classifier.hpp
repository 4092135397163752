#pragma once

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
    void extract(const packet::burst& frames, std::size_t frame, packet::segment& out) const {
        if (holds(decoded_, frame)) {
            out = segments_[frame];
            return;
        }
        // The vector path takes no IP options or extensions, so the addresses stand just before the ports. Masks stand
        // in for branches, which mixed traffic would mislead.
        const std::uint8_t* const header = frames.data[frame] + found_.transport[frame];
        const std::uint32_t scope = found_.scopes[frame];
        const std::uint64_t if_ipv6 = -std::uint64_t{scope / flow_key::ipv6_bit};
        const std::uint32_t if_tcp = -std::uint32_t{holds(found_.tcp, frame)};
        const std::size_t address_length = 4 + (12 & if_ipv6);
        const address_words in_address{if_ipv6 | 0xffffffff, if_ipv6};
        const auto src = read<address_words>(header - 2 * address_length) & in_address;
        const auto dst = read<address_words>(header - address_length) & in_address;
        const packet::tcp_fields fields{
            .seq = found_.seqs[frame],
            .ack = __builtin_bswap32(read<std::uint32_t>(header + 8)) & if_tcp,
            .payload = found_.payloads[frame],
            .ip_id = static_cast<std::uint16_t>(found_.ip_ids[frame]),
            .flags = static_cast<std::uint8_t>(header[13] & if_tcp),
            .header_words =
                static_cast<std::uint8_t>((header[12] >> 4U & if_tcp) | (packet::udp_header_words & ~if_tcp)),
        };
        out.key.sport_be = read<std::uint16_t>(header);
        out.key.dport_be = read<std::uint16_t>(header + 2);
        out.key.scope = scope;
        std::memcpy(out.key.src.data(), &src, sizeof src);
        std::memcpy(out.key.dst.data(), &dst, sizeof dst);
        out.tcp = fields;
    }

private:
    using address_words = std::uint64_t __attribute__((vector_size(16)));

    template <class Value>
    static Value read(const std::uint8_t* at) {
        Value value;
        std::memcpy(&value, at, sizeof value);
        return value;
    }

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
