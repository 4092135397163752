#pragma once

#include "probe/pipeline/channels.hpp"

namespace flowcensus::pipeline {

/// An RX stage's end of a channel. Samples are built in the ring itself and handed over many at a time, since each
/// handover moves a cache line between cores.
class outbox {
public:
    explicit outbox(sample_channel& channel) : channel_(&channel) {}

    /// Where to build the next sample, or null if the ring is full.
    sampling::sample* next() {
        if (used_ == window_.size()) [[unlikely]] {
            flush();
            window_ = channel_->samples.reserve(window_size);
            crowded_ = channel_->samples.fill() > crowded_fill;
            if (window_.empty()) {
                return nullptr;
            }
        }
        // The table's core read these lines last, and a store that has to wait for one holds up all behind it.
        asm("prefetchw %c1(%0)" : : "r"(&window_[used_]), "i"(8 * sizeof(sampling::sample)));
        return &window_[used_++];
    }

    /// Whether the ring is so full that what is left of it is kept for TCP.
    bool crowded() {
        crowded_ = crowded_ && channel_->samples.fill() > crowded_fill;
        return crowded_;
    }

    bool has_room_for(std::size_t samples) {
        if (window_.size() - used_ >= samples || channel_->samples.room() - used_ >= samples) {
            return true;
        }
        flush();
        return false;
    }

    void flush() {
        if (used_ != 0) {
            channel_->samples.commit(used_);
            sent_ += used_;
            used_ = 0;
            window_ = {};
        }
    }

    [[nodiscard]] bool can_turn() const { return channel_->turns.room() != 0; }

    void turn(bin_turn passage) {
        flush();
        passage.position = sent_;
        channel_->turns.push(passage);
    }

    /// The highest hash that the table wants during `bin`, as far as is known.
    [[nodiscard]] sampling::hash_value wanted_threshold(bins::protocol protocol, bin_id bin) const {
        const std::uint64_t wanted =
            channel_->wanted_threshold[static_cast<std::size_t>(protocol)].load(std::memory_order_relaxed);
        const bool current = wanted >> 32U == bin.tag();
        return current ? static_cast<sampling::hash_value>(wanted) : sampling::max_hash;
    }

    [[nodiscard]] unsigned oldest_generation() const {
        return channel_->oldest_generation.load(std::memory_order_relaxed);
    }

private:
    static constexpr double crowded_fill = 0.75;
    static constexpr std::size_t window_size = 512;

    sample_channel* channel_;
    std::span<sampling::sample> window_;
    std::size_t used_ = 0;
    std::uint64_t sent_ = 0;
    bool crowded_ = false;
};

}  // namespace flowcensus::pipeline
