#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <optional>

#include "probe/config/settings.hpp"
#include "probe/pipeline/bin_id.hpp"

namespace flowcensus::pipeline {

/// An RX stage's time, and the bin that it is in.
class bin_tracker {
public:
    /// The passage from the current bin, if there is one, to the next.
    struct crossing {
        microtime until;  ///< When watching the current bin ended.
        bool stepped;     ///< The clock stepped.
        bin_id next;
        moment from;
    };

    explicit bin_tracker(const config::bin_settings& bins);

    /// Replay: replaces the times from frame `first` on by their running maximum, up to the first frame that lies in
    /// another bin, and returns its number. Adds frames stamped over a bin early to `late`.
    std::size_t stamp(packet::burst& frames, std::size_t first, std::uint64_t& late);

    /// Replay: the crossing that a frame at `time` calls for, once stamp() has stopped at it.
    [[nodiscard]] crossing replay_crossing(microtime time) const;

    /// Live: the crossing that is due, if any. It leads to the very next bin, as silence is a result.
    std::optional<crossing> live_crossing(moment present) {
        if (present.time < end_ && present.era == current_.era) [[likely]] {
            now_ = std::max(now_, present.time);
            return std::nullopt;
        }
        const bool stepped = started_ && present.era != current_.era;
        return crossing_to(started_ && !stepped ? moment{present.era, end_} : present);
    }

    void cross(const crossing& passage);

    [[nodiscard]] microtime now() const { return now_; }
    [[nodiscard]] bin_id current() const { return current_; }
    /// Bins since the first, with those that held no packets.
    [[nodiscard]] std::uint64_t age() const { return age_; }

private:
    [[nodiscard]] bool undoes_leap(microtime now, microtime time) const;
    [[nodiscard]] crossing crossing_to(moment present) const;

    microtime length_;  ///< 0 for one bin without end.
    microtime max_jump_;
    bool started_ = false;
    bin_id current_;
    std::uint64_t age_ = 0;
    microtime now_ = 0;
    std::optional<microtime> before_leap_;  ///< In replay, the time that a leap of over max_jump left.
    microtime end_ = std::numeric_limits<microtime>::min();
};

}  // namespace flowcensus::pipeline
