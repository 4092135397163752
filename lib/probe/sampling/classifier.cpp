#include "probe/sampling/classifier.hpp"

#include <emmintrin.h>

#include <bit>

namespace flowcensus::sampling {
namespace {

frame_mask frames_with(const per_frame<std::uint8_t>& flags, std::uint8_t flag) {
    frame_mask frames = 0;
#pragma GCC unroll 4
    for (std::size_t first = 0; first < flags.size(); first += 16) {
        const __m128i some = _mm_loadu_si128(reinterpret_cast<const __m128i*>(&flags[first]));
        frames |= frame_mask(_mm_movemask_epi8(_mm_slli_epi64(some, std::countl_zero(flag)))) << first;
    }
    return frames;
}

}  // namespace

classifier::classifier(const flow_hash& hash, const classifier_options& options)
    : decode_(options.decode), rules_(hash, options.decode), vector_path_(vector_classifier_for(options.width)) {}

const classification& classifier::classify(const packet::burst& frames, frame_mask wanted, thresholds highest) {
    found_.clear();
    other_.frames = 0;
    if (vector_path_ != nullptr && frames.link == packet::link_type::ethernet) {
        vector_path_(frames, wanted, rules_, highest, found_, other_);
    }
    decoded_ = wanted & ~(found_.tcp | found_.udp | other_.frames);
    if (decoded_ != 0) {
        decode_each(frames, highest);
    }
    return found_;
}

/// A segment is written in pieces and read in words, which would stall if one came straight after the other.
void classifier::decode_each(const packet::burst& frames, thresholds highest) {
    std::uint32_t scopes = 0;
    for_each_frame(decoded_, [&](std::size_t i) {
        outcomes_[i] = packet::decode(frames.frame(i), frames.link, decode_, segments_[i]);
        scopes |= segments_[i].key.scope;
    });
    std::array<quad, packet::burst::capacity / 4> hashes;
    for (frame_mask left = decoded_; left != 0;) {
        const std::size_t first = std::countr_zero(left) / 4 * 4;
        hashes[first / 4] = rules_.hash(std::span(segments_).subspan(first).first<4>(), scopes >= flow_key::ipv6_bit);
        left &= ~(first_frames(4) << first);
    }

    // A byte for each frame: the four TCP flags that matter, and three more.
    constexpr unsigned kept_flags = packet::tcp_syn | packet::tcp_fin | packet::tcp_rst | packet::tcp_ack;
    constexpr std::uint8_t is_tcp = 0x20;
    constexpr std::uint8_t is_udp = is_tcp << 1U;
    constexpr std::uint8_t is_selected = 0x80;
    const std::array limits{highest.tcp, highest.udp};
    per_frame<std::uint8_t> flags{};
    std::uint64_t bytes = 0;
    std::uint64_t udp_bytes = 0;
    for_each_frame(decoded_, [&](std::size_t i) {
        if (outcomes_[i].what != packet::verdict::tcp && outcomes_[i].what != packet::verdict::udp) {
            return;
        }
        const packet::segment& segment = segments_[i];
        const packet::tcp_fields fields = segment.tcp;
        const std::uint32_t scope = segment.key.scope;
        const hash_value hash = hashes[i / 4][i % 4];
        const bool udp = fields.udp();
        const bool selected = hash <= limits[udp];
        flags[i] = static_cast<std::uint8_t>((fields.flags & kept_flags) | is_tcp << udp | is_selected * selected);
        bytes += fields.payload;
        udp_bytes += fields.payload & -std::uint32_t{udp};
        found_.hashes[i] = hash;
        found_.payloads[i] = fields.payload;
        found_.seqs[i] = fields.seq;
        found_.transport[i] = outcomes_[i].transport;
        found_.ip_ids[i] = fields.ip_id;
        found_.scopes[i] = scope;
    });
    found_.tcp |= frames_with(flags, is_tcp);
    found_.udp |= frames_with(flags, is_udp);
    found_.selected |= frames_with(flags, is_selected);
    found_.syn |= frames_with(flags, packet::tcp_syn);
    found_.fin |= frames_with(flags, packet::tcp_fin);
    found_.rst |= frames_with(flags, packet::tcp_rst);
    found_.ack |= frames_with(flags, packet::tcp_ack);
    found_.tcp_bytes += bytes - udp_bytes;
    found_.udp_bytes += udp_bytes;
}

}  // namespace flowcensus::sampling
