#pragma once

#include <cstddef>

#include "analysis/estimate/size_weights.hpp"
#include "analysis/pooling/bin_pool.hpp"

namespace flowcensus::analysis {

/// Pools adjacent violators: turns the tidy, linear counts of a method that misses a flow's last (or first) packets
/// with chance `q` each into the most likely counts that are not negative. Their sum is kept. A `q` of 1 keeps their
/// mean too.
masses pool_violators(const masses& counts, double q);

/// The most likely counts that are not negative, for any method, by expectation-maximisation from the `linear` ones.
/// They sum to `flows`. It stops when it has converged, or after about `work` multiplications.
masses maximise_likelihood(const stratum& bins, const masses& linear, double flows, std::size_t work);

}  // namespace flowcensus::analysis
