#pragma once

#include "analysis/estimate/size_weights.hpp"
#include "analysis/pooling/bin_pool.hpp"

namespace flowcensus::analysis {

struct audited_inversion {
    size_weights weights;
    double inversion_weight = 0;  ///< The weight of the corrected inversion; the rest is on the exact counts.
    double flows = 0;             ///< Audit flows.
    double exact_flows = 0;       ///< Those whose size was inferred without error.
    double relative_error = 0;    ///< The mean error of an inferred size, as a share of that size.
    double mean_variance = 0;     ///< What inference errors of the size seen would add to the sum of all sizes.
};

/// The estimate with its inference bias removed. `plain` is the stratum's linear estimate, which must have an audit.
///
/// Each flow has two guesses at its size: Y, its inversion weights, and S, the likely sizes of a flow whose samples
/// stop where its do. An audit flow also has E, its exact size, and Y*, the weights that a perfect inference would
/// give. Every flow adds L Y + (1 - L) S, but an audit flow adds E + (1/audit - 1) (L (Y* - Y) + (1 - L) (E - S)) in
/// its place. This is unbiased for any L that does not depend on the flow itself, so each audit flow takes the L that
/// gives the others the least variance.
audited_inversion correct_by_audit(const stratum& bins, const size_weights& plain, estimator kind);

}  // namespace flowcensus::analysis
