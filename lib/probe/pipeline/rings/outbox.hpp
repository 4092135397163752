#pragma once

#include <emmintrin.h>

#include <cstring>

#include "probe/pipeline/rings/channels.hpp"

namespace flowcensus::pipeline {

/// An RX stage's end of a channel. Samples are built in the ring itself and handed over many at a time, since each
/// handover moves a cache line between cores.
class outbox {
public:
    explicit outbox(sample_channel& channel) : channel_(&channel) {}

    /// Where to build the next samples; empty if the ring is full. Follow it with put() and add().
    std::span<sampling::sample> room() {
        if (used_ == window_.size()) [[unlikely]] {
            flush();
            window_ = channel_->samples.reserve(window_size);
            crowded_ = channel_->samples.fill() > crowded_fill;
        }
        return window_.subspan(used_);
    }
    void add(std::size_t samples) { used_ += samples; }

    /// Writes past the caches. The table's core read the line last, and an ordinary store would wait to take it back.
    static void put(sampling::sample& place, const packet::segment& segment, std::uint64_t stamp) {
        __m128i parts[3];
        std::uint64_t rest = 0;
        static_assert(sizeof segment == sizeof parts + sizeof rest);
        std::memcpy(parts, &segment, sizeof parts);
        std::memcpy(&rest, reinterpret_cast<const char*>(&segment) + sizeof parts, sizeof rest);
        auto* const line = reinterpret_cast<__m128i*>(&place);
        _mm_stream_si128(line, parts[0]);
        _mm_stream_si128(line + 1, parts[1]);
        _mm_stream_si128(line + 2, parts[2]);
        _mm_stream_si128(line + 3, _mm_set_epi64x(static_cast<long long>(stamp), static_cast<long long>(rest)));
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
            _mm_sfence();  // The ring's release does not order the stores of put().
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
