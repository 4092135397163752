#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "base/microtime.hpp"
#include "bins/bin_header.hpp"
#include "bins/flow_record.hpp"
#include "bins/revision.hpp"
#include "bins/row_index.hpp"

namespace flowcensus::bins {

/// From this tick until that of the next level, so many flows were between their first and last samples.
struct flow_level {
    std::int64_t tick = 0;
    double flows = 0;

    friend bool operator==(const flow_level&, const flow_level&) = default;
};

/// A count of flows over time, which is 0 before its first level and at its last.
struct level_curve {
    unsigned tick_bits = 0;  ///< A tick is 2^tick_bits microseconds, and tick 0 starts at the epoch.
    std::vector<flow_level> levels;

    /// The middle of the tick.
    [[nodiscard]] microtime time_of(const flow_level& level) const {
        return (level.tick << tick_bits) + (microtime{1} << tick_bits) / 2;
    }
    friend bool operator==(const level_curve&, const level_curve&) = default;
};

/// Sums changes that come in any order into a curve of at most `most` levels, with the finest tick that allows.
class level_tally {
public:
    explicit level_tally(std::size_t most) : most_(most) {}

    void add(microtime time, double change);
    void add(const level_curve& curve);
    [[nodiscard]] level_curve curve() const;

private:
    void coarsen();

    std::size_t most_;
    unsigned tick_bits_ = 0;
    std::vector<flow_level> changes_;
    row_index index_;
};

inline constexpr double most_open_flows = 1e15;

/// Who opened a bin's flows, and when they were open.
struct activity {
    std::uint64_t clients = 0;  ///< TCP rows with each role.
    std::uint64_t servers = 0;
    /// By protocol, in whole flows on the link: the bin's own, and the time that its revisions add to earlier ones.
    std::array<level_curve, 2> open;

    friend bool operator==(const activity&, const activity&) = default;
};

class activity_tally {
public:
    /// `header` has the rates at which the bin's flows were selected.
    void add(const bin_header& header, std::span<const flow_record> flows);
    void add(std::span<const revised_flow> flows);
    [[nodiscard]] activity result() const;

private:
    /// A tick of about a second for a busy bin of a minute, and the exact times for up to 256 flows.
    static constexpr std::size_t most_levels = 512;

    void add_open(protocol kind, microtime from, microtime last, double flows);

    activity counted_;
    std::array<level_tally, 2> open_{level_tally(most_levels), level_tally(most_levels)};
};

}  // namespace flowcensus::bins
