#pragma once

#include <cstdint>
#include <vector>

#include "stats/audit.hpp"
#include "stats/bin_pool.hpp"
#include "stats/estimate.hpp"

namespace flowcensus::stats {

/// A variance that is summed over the sampled flows is 0 wherever none happened to fall, and too small where few did.
/// This adds the variance of one more flow, or of as much of one as the flows of nearby sizes make likely.
class error_floor {
public:
    explicit error_floor(size_unit unit) : unit_(unit) {}

    /// `audit` is null if the stratum is not corrected.
    void add(const stratum& bins, const audited_inversion* audit);
    /// Call once, after the last add().
    void finish();

    /// `flows` is the count that divides the shares.
    void widen(share_row& row, double flows) const;

private:
    [[nodiscard]] double flows_near(std::uint64_t from, std::uint64_t to) const;
    [[nodiscard]] double edge_variance(std::uint64_t size) const;
    [[nodiscard]] double window(std::uint64_t from, std::uint64_t to) const;

    /// A kind of flow that may be missing.
    struct surprise {
        double variance = 0;  ///< What one adds.
        double chance = 0;    ///< That a sampled flow of a nearby size is one.
    };

    size_unit unit_;
    masses sampled_;  ///< After finish(), the flows up to each size.
    double flows_ = 0;
    double unseen_end_ = 0;  ///< The packets by which a flow may outrun its last sample.
    // These are sums over the flows, and means after finish().
    double selection_ = 0;
    double last_sample_ = 0;
    surprise off_guess_;
    surprise misinferred_;
};

}  // namespace flowcensus::stats
