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
        // The vector path takes no IP options or extensions, so the addresses stand just before the ports.
        const std::uint8_t* const header = frames.data[frame] + found_.transport[frame];
        out.key.scope = found_.scopes[frame];
        if (out.key.ipv6()) {
            std::memcpy(out.key.src.data(), header - 32, 16);
            std::memcpy(out.key.dst.data(), header - 16, 16);
        } else {
            out.key.src = out.key.dst = {};
            std::memcpy(out.key.src.data(), header - 8, 4);
            std::memcpy(out.key.dst.data(), header - 4, 4);
        }
        std::memcpy(&out.key.sport_be, header, 2);
        std::memcpy(&out.key.dport_be, header + 2, 2);
        std::uint32_t ack = 0;
        std::memcpy(&ack, header + 8, 4);
        const bool tcp = holds(found_.tcp, frame);
        out.tcp.seq = found_.seqs[frame];
        out.tcp.ack = tcp ? __builtin_bswap32(ack) : 0;
        out.tcp.payload = found_.payloads[frame];
        out.tcp.ip_id = static_cast<std::uint16_t>(found_.ip_ids[frame]);
        out.tcp.flags = tcp ? header[13] : 0;
        out.tcp.header_words = tcp ? header[12] >> 4U : packet::udp_header_words;
    }

private:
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
