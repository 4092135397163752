#include "probe/input/file/timeline.hpp"

#include <algorithm>
#include <cstdlib>
#include <deque>
#include <optional>
#include <vector>

namespace flowcensus::input {
namespace {

/// The packets that judge an odd one. A longer run of odd times is a real jump.
constexpr std::size_t witnesses = 48;
/// How long a quiet stream may keep packets waiting for witnesses.
constexpr std::chrono::milliseconds witness_patience{200};
/// This many packets that agree on the time at the start of a capture are believed.
constexpr std::size_t opening_quorum = 3;
constexpr microtime micros_per_year = 31'536'000 * micros_per_second;

struct held_frame {
    std::vector<std::uint8_t> bytes;
    microtime time;
    packet::link_type link;
};

/// The earliest and latest times in a burst that is not empty.
std::pair<microtime, microtime> time_range(const packet::burst& frames) {
    if (frames.size == packet::burst::capacity) {
        // Nearly every burst is full and in order, which a loop of even, fixed length finds out in vectors.
        microtime steps = frames.time[1] - frames.time[0];
#pragma GCC unroll 32
        for (std::size_t i = 2; i < packet::burst::capacity; ++i) {
            steps |= frames.time[i] - frames.time[i - 1];
        }
        if (steps >= 0) {
            return {frames.time.front(), frames.time.back()};
        }
    }
    microtime earliest = frames.time[0];
    microtime latest = earliest;
    for (std::size_t i = 1; i < frames.size; ++i) {
        earliest = std::min(earliest, frames.time[i]);
        latest = std::max(latest, frames.time[i]);
    }
    return {earliest, latest};
}

class steady_source final : public source {
public:
    steady_source(std::unique_ptr<source> inner, std::chrono::seconds max_jump, std::uint64_t& wild)
        : inner_(std::move(inner)),
          max_jump_(std::min(max_jump.count(), latest_time / micros_per_second) * micros_per_second),
          wild_(wild) {}

    bool receive(packet::burst& frames) override {
        delivered_.clear();
        frames.size = 0;
        if (!ended_ && (held_.empty() || !can_judge())) {
            ended_ = !inner_->receive(frames);
            if (held_.empty() && (frames.size == 0 || admit(frames))) {
                return !ended_;
            }
            hold(frames);
        }
        release(frames);
        return frames.size != 0 || !ended_;
    }

    [[nodiscard]] std::vector<std::string> damage() const override { return inner_->damage(); }
    [[nodiscard]] double progress() const override { return inner_->progress(); }
    port_losses losses() override { return inner_->losses(); }

private:
    [[nodiscard]] bool near(microtime a, microtime b) const { return std::abs(a - b) <= max_jump_; }

    /// Takes in a whole burst, if none of its times can be odd.
    bool admit(const packet::burst& frames) {
        if (!newest_ && frames.size < opening_quorum) {
            return false;
        }
        const auto [earliest, latest] = time_range(frames);
        const microtime before = newest_.value_or(earliest);
        if (!near(std::min(before, earliest), std::max(before, latest))) {
            return false;
        }
        newest_ = std::max(before, latest);
        return true;
    }

    void hold(const packet::burst& frames) {
        const auto now = std::chrono::steady_clock::now();
        if (held_.empty()) {
            held_since_ = now;
        }
        for (std::size_t i = 0; i < frames.size; ++i) {
            held_.push_back({{frames.frame(i).begin(), frames.frame(i).end()}, frames.time[i], frames.link});
        }
        if (frames.size == 0 && now - held_since_ >= witness_patience) {
            overdue_ = held_.size();
        }
    }

    void release(packet::burst& frames) {
        frames.size = 0;
        while (frames.size < packet::burst::capacity && !held_.empty() && can_judge() &&
               (frames.size == 0 || held_.front().link == frames.link)) {
            frames.time[frames.size] = judge();
            const held_frame& next = delivered_.emplace_back(std::move(held_.front()));
            held_.pop_front();
            overdue_ -= overdue_ != 0 ? 1 : 0;
            frames.data[frames.size] = next.bytes.data();
            frames.length[frames.size] = static_cast<std::uint32_t>(next.bytes.size());
            frames.link = next.link;
            ++frames.size;
        }
        if (frames.size != 0) {
            held_since_ = std::chrono::steady_clock::now();
        }
    }

    /// How many of the first held packet's witnesses have a time that passes `test`.
    template <typename Test>
    [[nodiscard]] std::size_t count_witnesses(Test test) const {
        const auto end = held_.begin() + static_cast<std::ptrdiff_t>(std::min(held_.size(), witnesses + 1));
        return std::count_if(held_.begin() + 1, end, [&](const held_frame& f) { return test(f.time); });
    }

    [[nodiscard]] std::size_t agreeing_with_first() const {
        return 1 + count_witnesses([&](microtime t) { return near(t, held_.front().time); });
    }

    [[nodiscard]] bool can_judge() const {
        return ended_ || overdue_ != 0 || held_.size() > witnesses ||
               (newest_ ? near(held_.front().time, *newest_) : agreeing_with_first() >= opening_quorum);
    }

    /// The time to give the first held packet.
    microtime judge() {
        const microtime time = held_.front().time;
        if (newest_ && near(time, *newest_)) {
            newest_ = std::max(*newest_, time);
            return time;
        }
        const std::optional mended = newest_ ? mend_jump(time, *newest_) : mend_opening(time);
        wild_ += mended ? 1 : 0;
        newest_ = mended.value_or(time);
        return *newest_;
    }

    /// A witness takes a jump back if it carries on from the old time, however sparsely, and not from the new one.
    /// It takes two, where there are that many to ask, since one may be wild itself.
    [[nodiscard]] std::optional<microtime> mend_jump(microtime time, microtime old) const {
        const std::size_t returned = count_witnesses(
            [&](microtime t) { return t >= old - max_jump_ && (time < old || t < time - max_jump_ || t <= old); });
        return returned >= (held_.size() > 3 ? 2U : 1U) ? std::optional(old) : std::nullopt;
    }

    /// With no old time to return to, a lone first packet is judged against the median of those after it. It is wild
    /// if it is later. A quiet spell explains one that is earlier, unless that lasts a year and dense traffic follows.
    [[nodiscard]] std::optional<microtime> mend_opening(microtime time) const {
        std::vector<microtime> others;
        for (std::size_t i = 1; i < held_.size() && i <= witnesses; ++i) {
            if (!near(held_[i].time, time)) {
                others.push_back(held_[i].time);
            }
        }
        const std::size_t agreeing = agreeing_with_first();
        if (agreeing >= opening_quorum || others.size() < 2 * agreeing) {
            return std::nullopt;
        }
        std::vector<microtime> sorted = others;
        std::ranges::sort(sorted);
        const microtime median = sorted[sorted.size() / 2];
        const bool dense = 2 * count_witnesses([&](microtime t) { return near(t, median); }) > others.size();
        const microtime resumed =
            *std::ranges::find_if(others, [&](microtime t) { return dense ? near(t, median) : t <= median; });
        const bool wild = time > median || (dense && resumed == others.front() && resumed - time > micros_per_year);
        return wild ? std::optional(resumed) : std::nullopt;
    }

    std::unique_ptr<source> inner_;
    microtime max_jump_;
    std::uint64_t& wild_;
    std::optional<microtime> newest_;  ///< The running maximum.
    std::deque<held_frame> held_;
    std::vector<held_frame> delivered_;  ///< Owns the bytes of the burst that the caller has.
    std::chrono::steady_clock::time_point held_since_;
    std::size_t overdue_ = 0;  ///< Held packets that wait for no more witnesses.
    bool ended_ = false;
};

}  // namespace

std::unique_ptr<source> with_steady_time(std::unique_ptr<source> inner, std::chrono::seconds max_jump,
                                         std::uint64_t& wild) {
    return std::make_unique<steady_source>(std::move(inner), max_jump, wild);
}

}  // namespace flowcensus::input
