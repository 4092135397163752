#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "analysis/theory/method_model.hpp"

namespace flowcensus::analysis {

/// The diagonal of J^-1 - theta theta': the least variance of an unbiased estimate of each share, from one flow.
/// `theta` sums to 1. Where it has zeros the result is the limit as they approach zero, which can itself be zero.
/// It takes O(W) time, or O(W^2) for a binomial matrix.
std::vector<signed_log> variance_bound(const method_model& model, std::span<const double> theta);

/// The same for sizes 1 to `sizes` of a distribution that may go on for far longer. Flows too large to affect those
/// sizes are counted at one size, so that for a binomial matrix at p_p < 1/2 the result can be too low.
std::vector<signed_log> variance_bound(const method_model& model, const distribution& flows, std::size_t sizes);

/// log10 of the standard deviation from `flows` flows; minus infinity for a variance of zero.
double log10_stddev(signed_log variance, double flows);

/// log10 of the flows that bring every size's standard deviation down to `stddev`; at least 0.
double log10_flows_needed(std::span<const signed_log> variances, double stddev);

using log_matrix = std::vector<std::vector<signed_log>>;

/// B, with rows 0 to W.
log_matrix sampling_matrix(const method_model& model, std::size_t max_size);

/// The inverse of B without its row 0.
log_matrix inverse_matrix(const method_model& model, std::size_t max_size);

/// J = B' diag(1/d) B, in O(W^3) time. An entry is infinite where a size that is never seen would reveal it.
log_matrix fisher_information(const method_model& model, std::span<const double> theta);

}  // namespace flowcensus::analysis
