#pragma once

#include <string>
#include <vector>

#include "analysis/estimate/estimate.hpp"
#include "analysis/estimate/fitted_sizes.hpp"
#include "analysis/pooling/bin_pool.hpp"

namespace flowcensus::analysis {

/// What a reader of `estimate` must know before trusting it, in plain words.
std::vector<std::string> estimate_warnings(const bin_pool& bins, const fitted_sizes& fit,
                                           const size_estimate& estimate);

}  // namespace flowcensus::analysis
