#pragma once

#include "analysis/estimate/size_weights.hpp"
#include "analysis/pooling/bin_pool.hpp"

namespace flowcensus::analysis {

/// Corrects the model's sizes by what the coin says of them, and adds the noise of doing so to the errors. `weights`
/// is the stratum's plain inversion. Returns false, having changed nothing, if there is nothing to correct or to go by.
///
/// Whatever the traffic, a span of t packets holds Binomial(t, p_p) samples. So the flows with 0, 1, 2... samples can
/// be predicted from the inferred spans, and a surplus over that prediction shows how the inference errs on this link.
/// The error is taken to be a flux of flows from each length to the next, which is smooth and about as large as on
/// other links. Its best linear estimate from the surplus is removed.
bool calibrate(const stratum& bins, estimator kind, size_weights& weights);

}  // namespace flowcensus::analysis
