#pragma once

#include "analysis/estimate/estimate.hpp"
#include "analysis/pooling/bin_pool.hpp"
#include "base/microtime.hpp"
#include "bins/flow_record.hpp"

/// How long flows last. A duration stands in for a flow's size, so that weights, revisions and errors are those of
/// any other estimate.
namespace flowcensus::analysis {

/// A flow that was counted exactly. Its bytes are the microseconds from `first` to `last`, which give the mean, and
/// its size is their rank among the numbers of three significant digits, which gives the shares and quantiles.
bins::flow_counts timed_counts(microtime first, microtime last, bins::flow_end end);

/// From a pool of timed_counts(). The ends of its rows are in microseconds, and all else is in seconds.
size_estimate estimate_durations(const bin_pool& timed, const estimate_options& options);

}  // namespace flowcensus::analysis
