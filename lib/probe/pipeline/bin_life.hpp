#pragma once

#include <optional>
#include <vector>

#include "probe/config/settings.hpp"
#include "probe/pipeline/rings/channels.hpp"

namespace flowcensus::pipeline {

/// The epoch second by which a bin is named.
inline std::int64_t start_of(const bin_opening& bin, std::int64_t seconds) {
    return seconds != 0 ? static_cast<std::int64_t>(bin.id.index) * seconds : bin.from / micros_per_second;
}

/// The life of one table's bins, which each pass through in turn:
///
///     opened ─► its interval ends ─► followed for bins.follow ─► closed ─► sent on, and retired
///
/// It knows no flows. Each bin has a place, under which the table keeps them until the bin is retired.
class bin_life {
public:
    struct bin {
        std::uint64_t age = 0;  ///< Bins since the first, with those that held no packets.
        closed_bin report;
        table::departure departure;  ///< Whole once it is closed, but for the thresholds.
    };

    /// Enough for new bins to open while two closed ones wait to be sent.
    static unsigned places_for(const config::bin_settings& bins) { return bins.follow + 3; }

    explicit bin_life(const config::bin_settings& bins) : settings_(bins), bins_(places_for(bins)) {}

    [[nodiscard]] bool can_open() const { return opened_ - retired_ < bins_.size(); }
    const bin& open(const bin_opening& next);

    /// The bin that new flows join; null before the first.
    bin* newest() { return opened_ != 0 ? &at(opened_ - 1) : nullptr; }

    /// The input was interrupted, so no bin that closes from now on is whole.
    void cut_short() { cut_short_ = true; }

    /// Closes the oldest followed bin and returns it, if it is not to be followed during `next`. With no `next` the
    /// input has ended, and all are due.
    bin* close_due(const std::optional<bin_opening>& next);

    /// The oldest bin that is closed, or null.
    bin* to_send() { return retired_ != closed_ ? &at(retired_) : nullptr; }
    void retire() { ++retired_; }

private:
    bin& at(std::uint64_t number) { return bins_[number % bins_.size()]; }
    std::uint64_t age_of(const bin_opening& next);

    config::bin_settings settings_;
    std::vector<bin> bins_;
    // Bins are numbered as they open, and retired_ <= closed_ <= opened_.
    std::uint64_t retired_ = 0;
    std::uint64_t closed_ = 0;
    std::uint64_t opened_ = 0;
    bool cut_short_ = false;
};

}  // namespace flowcensus::pipeline
