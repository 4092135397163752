#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

namespace flowcensus::sampling {

/// A set of the frames in a burst: bit i stands for frame i.
using frame_mask = std::uint64_t;

constexpr frame_mask only_frame(std::size_t i) {
    return frame_mask{1} << i;
}

constexpr bool holds(frame_mask frames, std::size_t i) {
    return (frames >> i & 1U) != 0;
}

constexpr frame_mask first_frames(std::size_t count) {
    return count >= 64 ? ~frame_mask{0} : only_frame(count) - 1;
}

constexpr std::uint64_t frames_in(frame_mask frames) {
    return static_cast<std::uint64_t>(std::popcount(frames));
}

template <class Visit>
[[gnu::always_inline]] inline void for_each_frame(frame_mask frames, Visit visit) {
    for (; frames != 0; frames &= frames - 1) {
        visit(static_cast<std::size_t>(std::countr_zero(frames)));
    }
}

}  // namespace flowcensus::sampling
