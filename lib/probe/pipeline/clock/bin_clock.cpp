#include "probe/pipeline/clock/bin_clock.hpp"

namespace flowcensus::pipeline {
namespace {

constexpr microtime forever = std::numeric_limits<microtime>::max();

/// A capture that keeps switching between two clocks would make a bin at each switch. After this many steps back,
/// its packets count as late instead.
constexpr std::uint32_t most_replay_eras = 256;

}  // namespace

bin_tracker::bin_tracker(const config::bin_settings& bins)
    : length_(std::chrono::microseconds(bins.seconds).count()),
      max_jump_(std::chrono::microseconds(bins.max_jump).count()) {}

/// Time is the running maximum, except that a capture which leapt far ahead may come back. The leap was then a run of
/// wild times, and would otherwise swallow the rest of the capture into one bin.
bool bin_tracker::undoes_leap(microtime now, microtime time) const {
    return before_leap_ && time >= *before_leap_ - max_jump_ && now - time > max_jump_ &&
           current_.era < most_replay_eras;
}

std::size_t bin_tracker::stamp(packet::burst& frames, std::size_t first, std::uint64_t& late) {
    const microtime slack = length_ != 0 ? std::min(length_, max_jump_) : forever;
    const microtime end = end_;
    const std::size_t size = frames.size;
    microtime now = now_;
    std::size_t i = first;
    for (; i < size; ++i) {
        const microtime time = frames.time[i];
        if (time >= end || now - time > slack) [[unlikely]] {
            if (time >= end || undoes_leap(now, time)) {
                break;
            }
            late += now - time > length_ ? 1 : 0;
        }
        now = std::max(now, time);
        frames.time[i] = now;
    }
    now_ = now;
    return i;
}

bin_tracker::crossing bin_tracker::replay_crossing(microtime time) const {
    const bool stepped_back = started_ && time < end_;
    return crossing_to({current_.era + (stepped_back ? 1 : 0), time});
}

bin_tracker::crossing bin_tracker::crossing_to(moment present) const {
    const bin_id next{present.era, length_ != 0 ? static_cast<std::uint64_t>(present.time / length_) : 0};
    const bool stepped = started_ && present.era != current_.era;
    if (!started_ || stepped) {
        return {now_, stepped, next, present};
    }
    return {end_, false, next, {present.era, static_cast<microtime>(next.index) * length_}};
}

void bin_tracker::cross(const crossing& passage) {
    age_ += started_ ? passage.next.bins_since(current_) : 0;
    if (passage.stepped) {
        before_leap_.reset();
    } else if (started_ && passage.from.time - passage.until > max_jump_) {
        before_leap_ = now_;
    }
    started_ = true;
    current_ = passage.next;
    now_ = passage.from.time;
    end_ = length_ != 0 ? static_cast<microtime>(current_.index + 1) * length_ : forever;
}

}  // namespace flowcensus::pipeline
