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

struct held_frame {
    std::vector<std::uint8_t> bytes;
    microtime time;
    packet::link_type link;
    std::uint16_t interface;
};

bool is_in_order(const packet::burst& frames) {
    if (frames.size != packet::burst::capacity) {
        return std::is_sorted(frames.time.begin(), frames.time.begin() + frames.size);
    }
    // Nearly every burst is full and in order, which a loop of even, fixed length finds out in vectors.
    microtime steps = frames.time[1] - frames.time[0];
#pragma GCC unroll 32
    for (std::size_t i = 2; i < packet::burst::capacity; ++i) {
        steps |= frames.time[i] - frames.time[i - 1];
    }
    return steps >= 0;
}

/// The SYNs stored after a later packet of their own flow, which is then in no flow. The packets of earlier bursts,
/// which reached the time `before`, are gone, so any SYN behind them counts.
std::uint64_t misordered_syns(const packet::burst& frames, microtime before, const packet::decode_options& options) {
    const auto tcp_in = [&](std::size_t i, packet::segment& out) {
        return packet::decode(frames.frame(i), frames.link, options, out).what == packet::verdict::tcp;
    };
    std::uint64_t count = 0;
    microtime newest = before;
    for (std::size_t i = 0; i < frames.size; ++i) {
        const microtime time = frames.time[i];
        if (packet::segment syn{}; time < newest && tcp_in(i, syn) && syn.tcp.syn()) {
            bool overtaken = time < before;
            for (std::size_t j = 0; j < i && !overtaken; ++j) {
                packet::segment other{};
                overtaken = frames.time[j] > time && tcp_in(j, other) && other.key == syn.key && !other.tcp.syn();
            }
            count += overtaken ? 1 : 0;
        }
        newest = std::max(newest, time);
    }
    return count;
}

class steady_source final : public source {
public:
    steady_source(std::unique_ptr<source> inner, std::chrono::seconds max_jump, packet::decode_options decode)
        : inner_(std::move(inner)),
          max_jump_(std::min(max_jump.count(), latest_time / micros_per_second) * micros_per_second),
          decode_(std::move(decode)) {}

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
    [[nodiscard]] capture_faults faults() const override {
        capture_faults found = inner_->faults();
        found.wild_timestamps += wild_;
        found.misordered_syns += misordered_;
        return found;
    }

private:
    [[nodiscard]] bool near(microtime a, microtime b) const { return std::abs(a - b) <= max_jump_; }

    /// Takes in a whole burst, if none of its times can be odd.
    bool admit(const packet::burst& frames) {
        if (!newest_ && frames.size < opening_quorum) {
            return false;
        }
        const std::span times(frames.time.data(), frames.size);
        const bool ordered = is_in_order(frames);
        const microtime earliest = ordered ? times.front() : std::ranges::min(times);
        const microtime latest = ordered ? times.back() : std::ranges::max(times);
        const microtime before = newest_.value_or(earliest);
        if (!near(std::min(before, earliest), std::max(before, latest))) {
            return false;
        }
        if (!ordered || earliest < before) {
            misordered_ += misordered_syns(frames, before, decode_);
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
            held_.push_back(
                {{frames.frame(i).begin(), frames.frame(i).end()}, frames.time[i], frames.link, frames.interface[i]});
        }
        if (frames.size == 0 && now - held_since_ >= witness_patience) {
            overdue_ = held_.size();
        }
    }

    void release(packet::burst& frames) {
        frames.size = 0;
        while (frames.size < packet::burst::capacity && !held_.empty() && can_judge() &&
               (frames.size == 0 || held_.front().link == frames.link)) {
            const microtime time = judge();
            const held_frame& next = delivered_.emplace_back(std::move(held_.front()));
            held_.pop_front();
            overdue_ -= overdue_ != 0 ? 1 : 0;
            frames.link = next.link;
            frames.append(next.bytes, time, next.interface);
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
    packet::decode_options decode_;
    std::uint64_t wild_ = 0;
    std::uint64_t misordered_ = 0;
    std::optional<microtime> newest_;  ///< The running maximum.
    std::deque<held_frame> held_;
    std::vector<held_frame> delivered_;  ///< Owns the bytes of the burst that the caller has.
    std::chrono::steady_clock::time_point held_since_;
    std::size_t overdue_ = 0;  ///< Held packets that wait for no more witnesses.
    bool ended_ = false;
};

}  // namespace

std::unique_ptr<source> with_steady_time(std::unique_ptr<source> inner, std::chrono::seconds max_jump,
                                         const packet::decode_options& decode) {
    return std::make_unique<steady_source>(std::move(inner), max_jump, decode);
}

}  // namespace flowcensus::input
