#include "probe/sampling/classifier.hpp"

namespace flowcensus::sampling {

classifier::classifier(const flow_hash& hash, const classifier_options& options)
    : hash_(hash), decode_(options.decode), vector_path_(vector_classifier_for(options.width)) {
    if (options.duplicate_window) {
        duplicates_.emplace(*options.duplicate_window);
        vector_path_ = nullptr;
    }
}

const classification& classifier::classify(const packet::burst& frames, frame_mask wanted, hash_value threshold) {
    found_.tcp = found_.syn = found_.fin = found_.selected = 0;
    copies_ = 0;
    if (vector_path_ != nullptr && frames.link == packet::link_type::ethernet) {
        vector_path_(frames.data.data(), frames.length.data(), wanted, hash_, threshold, found_);
        if (found_.tcp != wanted && !decode_.vlan_in_key) {
            classify_tagged(frames, wanted & ~found_.tcp, threshold);
        }
    }
    decoded_ = wanted & ~found_.tcp;
    if (decoded_ != 0) {
        decode_each(frames, decoded_, threshold);
    }
    return found_;
}

/// Seen from four bytes in, a frame with one VLAN tag has the layout of an untagged one.
void classifier::classify_tagged(const packet::burst& frames, frame_mask wanted, hash_value threshold) {
    constexpr std::uint32_t tag_length = 4;
    frame_mask tagged = 0;
    for_each_frame(wanted, [&](std::size_t i) {
        const std::uint8_t* data = frames.data[i];
        if (frames.length[i] >= 14 && data[12] == 0x81 && data[13] == 0x00) {
            untagged_.data[i] = data + tag_length;
            untagged_.length[i] = frames.length[i] - tag_length;
            tagged |= only_frame(i);
        }
    });
    vector_path_(untagged_.data.data(), untagged_.length.data(), tagged, hash_, threshold, found_);
}

void classifier::decode_each(const packet::burst& frames, frame_mask wanted, hash_value threshold) {
    for_each_frame(wanted, [&](std::size_t i) {
        packet::segment& segment = segments_[i];
        outcomes_[i] = packet::decode(frames.frame(i), frames.link, decode_, segment);
        if (outcomes_[i].what != packet::verdict::tcp) {
            return;
        }
        found_.hashes[i] = hash_(segment.key);
        found_.tcp |= only_frame(i);
        found_.syn |= frame_mask{segment.tcp.syn()} << i;
        found_.fin |= frame_mask{segment.tcp.fin()} << i;
        found_.selected |= frame_mask{found_.hashes[i] <= threshold} << i;
        if (duplicates_ && duplicates_->is_copy(segment, outcomes_[i].detail, frames.time[i])) {
            copies_ |= only_frame(i);
        }
    });
}

}  // namespace flowcensus::sampling
