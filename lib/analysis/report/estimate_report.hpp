#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include "analysis/distribution/distribution.hpp"
#include "analysis/query/answer.hpp"

/// The forms in which `flowcensus estimate` prints its result.
namespace flowcensus::report {

std::string estimate_json(const analysis::answer& found);

/// A row for each of the first that there are of: differences, groups, periods, and sizes with tail buckets.
std::string estimate_csv(const analysis::answer& found);

/// For a terminal. Without `unicode` the text is ASCII, apart from probes' names. It leaves out the warnings.
std::string estimate_text(const analysis::answer& found, bool unicode);

inline double true_share(const analysis::distribution& truth, const analysis::share_row& row) {
    return truth.ccdf(row.from) - truth.ccdf(row.to + 1);
}

inline analysis::measured quantile_of(const analysis::size_estimate& estimate, double level) {
    const auto found = std::ranges::find(estimate.quantiles, level, &analysis::size_quantile::level);
    return found != estimate.quantiles.end() ? found->size : analysis::measured{NAN, NAN};
}

inline analysis::measured packets_covered_by(const analysis::size_estimate& estimate) {
    return estimate.coverage.packets ? estimate.coverage.packets->described : analysis::measured{NAN, NAN};
}

/// The share of flows with one packet, with no bytes, or of under a millisecond.
inline analysis::measured smallest_share_of(const analysis::size_estimate& estimate) {
    return estimate.buckets.empty() ? analysis::measured{NAN, NAN} : estimate.buckets.front().theta;
}

}  // namespace flowcensus::report
