#pragma once

#include <array>
#include <chrono>
#include <optional>

#include "probe/packet/decode.hpp"
#include "probe/sampling/duplicate_filter.hpp"
#include "probe/sampling/vector_path.hpp"

namespace flowcensus::sampling {

struct classifier_options {
    packet::decode_options decode;
    std::optional<std::chrono::microseconds> duplicate_window;  ///< Set to remove a mirror port's copies.
    vector_level width = supported_vector_levels().back();
};

/// Tells which frames of a burst are TCP, and hashes their flows: by vector code for ordinary packets, and by the
/// full decoder for the rest.
class classifier {
public:
    classifier(const flow_hash& hash, const classifier_options& options);

    /// Looks at the `wanted` frames. The accessors below describe the latest call.
    const classification& classify(const packet::burst& frames, frame_mask wanted, hash_value threshold);

    /// TCP frames that are a mirror port's copies. They need the burst's times.
    [[nodiscard]] frame_mask copies() const { return copies_; }

    /// Why a frame is not TCP.
    [[nodiscard]] packet::decoded outcome(std::size_t frame) const { return outcomes_[frame]; }

    /// The headers of a TCP frame. Frames of the vector path are decoded only now, as few of them may be sampled.
    void extract(const packet::burst& frames, std::size_t frame, packet::segment& out) const {
        if ((decoded_ & only_frame(frame)) != 0) {
            out = segments_[frame];
        } else {
            packet::decode(frames.frame(frame), frames.link, decode_, out);
        }
    }

private:
    void classify_tagged(const packet::burst& frames, frame_mask wanted, hash_value threshold);
    void decode_each(const packet::burst& frames, frame_mask wanted, hash_value threshold);

    flow_hash hash_;
    packet::decode_options decode_;
    vector_classifier* vector_path_;
    std::optional<duplicate_filter> duplicates_;

    classification found_;
    frame_mask decoded_ = 0;
    frame_mask copies_ = 0;
    packet::burst untagged_;
    std::array<packet::decoded, packet::burst::capacity> outcomes_{};
    std::array<packet::segment, packet::burst::capacity> segments_{};
};

}  // namespace flowcensus::sampling
