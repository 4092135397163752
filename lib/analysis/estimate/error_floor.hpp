#pragma once

#include <cmath>
#include <cstdint>

#include "analysis/estimate/audit.hpp"
#include "analysis/estimate/estimate.hpp"
#include "analysis/pooling/bin_pool.hpp"

namespace flowcensus::analysis {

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

    /// The variance of one more flow that is put on the wrong side of `size`, from no further than `most_reach`.
    [[nodiscard]] double edge_variance(std::uint64_t size, double most_reach = INFINITY) const;

private:
    struct neighbourhood {
        double flows = 0;  ///< Sampled.
        double width = 0;  ///< In sizes.
    };

    [[nodiscard]] neighbourhood near(std::uint64_t from, std::uint64_t to) const;

    size_unit unit_;
    masses sampled_;  ///< After finish(), the flows up to each size.
    double flows_ = 0;
    double unseen_end_ = 0;  ///< The mean number of packets after a long flow's last sample.

    // Sums over the flows, and means after finish(). First the variance that one more flow adds...
    double selection_ = 0;    ///< ...by being selected,
    double last_sample_ = 0;  ///< by having its last sample at a given size,
    double audited_ = 0;      ///< by being audited and found on the other side of a given size,
    double stray_ = 0;        ///< and by being far from its inferred size without being audited.
    double audit_share_ = 0;
    double relative_error_ = 0;  ///< Of an inferred size, times the audit share.
};

}  // namespace flowcensus::analysis
