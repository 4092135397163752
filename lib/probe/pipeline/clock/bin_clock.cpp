#include "probe/pipeline/clock/bin_clock.hpp"

#include <algorithm>
#include <utility>

namespace flowcensus::pipeline {
namespace {

constexpr microtime forever = std::numeric_limits<microtime>::max();

/// A capture that keeps switching between two clocks would make a bin at each switch. After this many steps back,
/// its packets count as late instead.
constexpr std::uint32_t most_replay_eras = 256;

/// The kernel hands frames over in blocks, up to 20 ms after they arrived.
constexpr microtime handover_delay = 50'000;
/// A frame that seems to have waited longer was stamped before a step of the clock.
constexpr microtime longest_wait = 10 * micros_per_second;
/// Reading the clock takes as long as eight packets do.
constexpr unsigned full_bursts_a_reading = 8;

}  // namespace

bin_clock::crossing bin_clock::crossing_to(moment present) const {
    const bin_id next{present.era, length_ != 0 ? static_cast<std::uint64_t>(present.time / length_) : 0};
    const bool stepped = started_ && present.era != current_.era;
    if (!started_ || stepped) {
        return {now_, stepped, next, present};
    }
    return {end_, false, next, {present.era, static_cast<microtime>(next.index) * length_}};
}

void bin_clock::cross(const crossing& passage) {
    age_ += started_ ? passage.next.bins_since(current_) : 0;
    started_ = true;
    current_ = passage.next;
    now_ = passage.from.time;
    end_ = length_ != 0 ? static_cast<microtime>(current_.index + 1) * length_ : forever;
}

microtime live_bin_clock::arrival(microtime stamped) const {
    return std::clamp(stamped, present_ - longest_wait, present_);
}

std::optional<bin_clock::crossing> live_bin_clock::due(const packet::burst& frames, std::size_t first) {
    // Frames that fill a burst were waiting already, so the last reading is as near their arrival as a new one.
    if (started_ && !frames.timed && frames.size == packet::burst::capacity && ++full_bursts_ < full_bursts_a_reading) {
        return std::nullopt;
    }
    const moment present = system_.now();
    // An empty burst proves only that nothing was waiting when it was asked for, which was after the last reading.
    const microtime asked = std::exchange(present_, present.time);
    if (!started_ || present.era != current_.era) [[unlikely]] {
        return crossing_to(present);
    }
    const microtime reached = !frames.timed         ? present_
                              : first < frames.size ? arrival(frames.time[first])
                                                    : asked - handover_delay;
    if (reached >= end_) [[unlikely]] {
        return crossing_to({present.era, end_});
    }
    now_ = std::max(now_, reached);
    full_bursts_ = 0;
    return std::nullopt;
}

std::size_t live_bin_clock::stamp(packet::burst& frames, std::size_t first, std::uint64_t& /*late*/) {
    if (!frames.timed) {
        if (frames.time.front() != now_ || frames.time.back() != now_) {
            frames.time.fill(microtime{now_});
        }
        return frames.size;
    }
    // If a table is too far behind for the bin to end, its frames cannot wait for that.
    const bool overdue = arrival(frames.time[first]) >= end_;
    std::size_t i = first;
    for (; i < frames.size && (overdue || arrival(frames.time[i]) < end_); ++i) {
        now_ = std::max(now_, std::min(arrival(frames.time[i]), end_ - 1));
        frames.time[i] = now_;
    }
    return i;
}

/// The total is read at the present, but this clock may be behind it, so it grows no faster than the clock.
microtime live_bin_clock::blind_time() {
    const microtime passed = std::max<microtime>(now_ - std::exchange(blind_read_at_, now_), 0);
    blind_ = std::clamp(system_.blind_until({current_.era, now_}), blind_, blind_ + passed);
    return blind_;
}

/// A capture that leapt far ahead may come back. The leap was then a run of wild times, and would otherwise swallow
/// the rest of the capture into one bin.
bool replay_bin_clock::undoes_leap(microtime now, microtime time) const {
    return before_leap_ && time >= *before_leap_ - max_jump_ && now - time > max_jump_ &&
           current_.era < most_replay_eras;
}

std::optional<bin_clock::crossing> replay_bin_clock::due(const packet::burst& frames, std::size_t first) {
    if (first == frames.size || (frames.time[first] < end_ && !undoes_leap(now_, frames.time[first]))) {
        return std::nullopt;
    }
    const bool stepped_back = frames.time[first] < end_;
    return crossing_to({current_.era + (stepped_back ? 1 : 0), frames.time[first]});
}

void replay_bin_clock::cross(const crossing& passage) {
    if (passage.stepped) {
        before_leap_.reset();
    } else if (started_ && passage.from.time - passage.until > max_jump_) {
        before_leap_ = now_;
    }
    bin_clock::cross(passage);
}

std::size_t replay_bin_clock::stamp(packet::burst& frames, std::size_t first, std::uint64_t& late) {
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

}  // namespace flowcensus::pipeline
