#pragma once

#include <optional>

#include "analysis/pooling/bin_pool.hpp"

namespace flowcensus::analysis {

/// Whether so few large flows were selected that `mean`, and the tail, are rough and likely to be too low.
bool has_thin_tail(const bin_pool& bins, measured mean);

/// The link's packets over its flows, in place of the `sampled` mean of a thin tail. There is none unless the bins are
/// whole runs, nearly all of whose packets belong to flows that began in them.
std::optional<measured> mean_from_totals(const bin_pool& bins, measured flows, measured sampled);

}  // namespace flowcensus::analysis
