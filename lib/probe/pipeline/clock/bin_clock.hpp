#pragma once

#include <cstdint>
#include <limits>
#include <optional>

#include "probe/config/settings.hpp"
#include "probe/pipeline/clock/live_clock.hpp"

namespace flowcensus::pipeline {

/// An RX stage's time, and the bin that it is in.
class bin_clock {
public:
    /// The passage from the current bin, if there is one, to the next.
    struct crossing {
        microtime until;  ///< When watching the current bin ended.
        bool stepped;     ///< The clock stepped.
        bin_id next;
        moment from;
    };

    explicit bin_clock(const config::bin_settings& bins) : length_(std::chrono::microseconds(bins.seconds).count()) {}
    virtual ~bin_clock() = default;

    /// The crossing, if any, that comes before frame `first`. The burst may have no such frame.
    virtual std::optional<crossing> due(const packet::burst& frames, std::size_t first) = 0;
    virtual void cross(const crossing& passage);

    /// Gives the frames from `first` on their times, up to the first that lies in another bin, and returns its number.
    /// Adds those that came stamped over a bin early to `late`.
    virtual std::size_t stamp(packet::burst& frames, std::size_t first, std::uint64_t& late) = 0;

    /// The time so far without an interface or a link.
    virtual microtime blind_time() { return 0; }

    [[nodiscard]] microtime now() const { return now_; }
    [[nodiscard]] bin_id current() const { return current_; }
    /// Bins since the first, with those that held no packets.
    [[nodiscard]] std::uint64_t age() const { return age_; }

protected:
    [[nodiscard]] crossing crossing_to(moment present) const;

    microtime length_;  ///< 0 for one bin without end.
    bool started_ = false;
    bin_id current_;
    std::uint64_t age_ = 0;
    microtime now_ = 0;
    microtime end_ = std::numeric_limits<microtime>::min();
};

/// Time is the system's: when each frame arrived, if the source tells that, or else when it is read. It passes through
/// every bin, as silence is a result.
class live_bin_clock final : public bin_clock {
public:
    live_bin_clock(const config::bin_settings& bins, const live_clock& system) : bin_clock(bins), system_(system) {}

    std::optional<crossing> due(const packet::burst& frames, std::size_t first) override;
    std::size_t stamp(packet::burst& frames, std::size_t first, std::uint64_t& late) override;
    microtime blind_time() override;

private:
    [[nodiscard]] microtime arrival(microtime stamped) const;

    const live_clock& system_;
    microtime present_ = 0;
    unsigned full_bursts_ = 0;  ///< Since the last reading that ended no bin.
    microtime blind_ = 0;
    microtime blind_read_at_ = 0;
};

/// Time is the running maximum of the packets' times. It skips the bins that hold no packet.
class replay_bin_clock final : public bin_clock {
public:
    explicit replay_bin_clock(const config::bin_settings& bins)
        : bin_clock(bins), max_jump_(std::chrono::microseconds(bins.max_jump).count()) {}

    std::optional<crossing> due(const packet::burst& frames, std::size_t first) override;
    void cross(const crossing& passage) override;
    std::size_t stamp(packet::burst& frames, std::size_t first, std::uint64_t& late) override;

private:
    [[nodiscard]] bool undoes_leap(microtime now, microtime time) const;

    microtime max_jump_;
    std::optional<microtime> before_leap_;  ///< The time that a leap of over max_jump left.
};

}  // namespace flowcensus::pipeline
