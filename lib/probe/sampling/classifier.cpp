#include "probe/sampling/classifier.hpp"

#include <emmintrin.h>

namespace flowcensus::sampling {
namespace {

frame_mask frames_with(const per_frame<std::uint8_t>& flags, std::uint8_t flag) {
    frame_mask frames = 0;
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
    frame_mask tcp = 0;
    frame_mask udp = 0;
    for_each_frame(decoded_, [&](std::size_t i) {
        const packet::decoded outcome = packet::decode(frames.frame(i), frames.link, decode_, segments_[i]);
        outcomes_[i] = outcome;
        found_.transport[i] = outcome.transport;
        tcp |= frame_mask{outcome.what == packet::verdict::tcp} << i;
        udp |= frame_mask{outcome.what == packet::verdict::udp} << i;
    });

    frame_mask selected = 0;
    per_frame<std::uint8_t> flags{};
    for_each_frame(tcp | udp, [&](std::size_t i) {
        const packet::segment& segment = segments_[i];
        const hash_value hash = rules_.hash(segment.key);
        selected |= frame_mask{hash <= (segment.tcp.udp() ? highest.udp : highest.tcp)} << i;
        flags[i] = segment.tcp.flags;
        found_.hashes[i] = hash;
        found_.payloads[i] = segment.tcp.payload;
        found_.seqs[i] = segment.tcp.seq;
        found_.scopes[i] = segment.key.scope;
        found_.ip_ids[i] = segment.tcp.ip_id;
    });
    found_.tcp |= tcp;
    found_.udp |= udp;
    found_.selected |= selected;
    found_.syn |= frames_with(flags, packet::tcp_syn);
    found_.fin |= frames_with(flags, packet::tcp_fin);
    found_.rst |= frames_with(flags, packet::tcp_rst);
    found_.ack |= frames_with(flags, packet::tcp_ack);
    found_.tcp_bytes += found_.payload_of(tcp);
    found_.udp_bytes += found_.payload_of(udp);
}

}  // namespace flowcensus::sampling
