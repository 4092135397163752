#pragma once

#include <cmath>
#include <string>

#include "analysis/distribution/distribution.hpp"
#include "analysis/estimate/survey.hpp"

/// The forms in which `flowcensus estimate` prints its result.
namespace flowcensus::report {

std::string estimate_json(const analysis::survey& found);

/// A row for each size and tail bucket, or for each period if there is a series.
std::string estimate_csv(const analysis::survey& found);

/// For a terminal. Without `unicode` the text is ASCII, apart from probes' names. It leaves out the warnings.
std::string estimate_text(const analysis::survey& found, bool unicode);

inline double true_share(const analysis::distribution& truth, const analysis::share_row& row) {
    return truth.ccdf(row.from) - truth.ccdf(row.to + 1);
}

inline analysis::measured median_of(const analysis::size_estimate& estimate) {
    return estimate.quantiles.empty() ? analysis::measured{NAN, NAN} : estimate.quantiles.front().size;
}

inline analysis::measured packets_covered_by(const analysis::size_estimate& estimate) {
    return estimate.coverage.packets ? estimate.coverage.packets->described : analysis::measured{NAN, NAN};
}

/// The share of flows with one packet, or with no bytes.
inline analysis::measured smallest_share_of(const analysis::size_estimate& estimate) {
    return estimate.buckets.empty() ? analysis::measured{NAN, NAN} : estimate.buckets.front().theta;
}

}  // namespace flowcensus::report
