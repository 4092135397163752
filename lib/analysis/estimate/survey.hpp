#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "analysis/distribution/distribution.hpp"
#include "analysis/estimate/bin_timeline.hpp"
#include "analysis/estimate/estimate.hpp"
#include "bins/bin_warnings.hpp"
#include "bins/storage/bin_reader.hpp"

namespace flowcensus::analysis {

struct survey_request {
    std::vector<std::filesystem::path> paths;
    bins::bin_filter filter;
    estimate_options options;
    std::optional<double> every;       ///< Seconds in each period of the series.
    std::optional<std::string> truth;  ///< A file of true sizes.
};

/// The bins that start in one period. The estimate is brief.
struct period {
    std::int64_t start = 0;
    std::int64_t seconds = 0;
    std::uint64_t bins = 0;
    size_estimate estimate;
};

struct rate_span {
    double lowest = 1;
    double highest = 0;
};

/// All that `flowcensus estimate` reports.
struct survey {
    size_estimate estimate;  ///< Its warnings include those about the files.
    std::optional<distribution> truth;
    bins::bin_totals totals;
    std::uint64_t unreadable_bins = 0;
    std::uint64_t duplicated_bins = 0;
    std::set<std::string> probes;  ///< Untrusted text.
    std::set<bins::method> methods;
    rate_span p_f;
    rate_span p_p;
    std::int64_t start = 0;
    std::int64_t end = 0;
    double active_share = 0;  ///< Of the flows, those still sending when their bin was written...
    double no_fin_share = 0;  ///< ...and those with no FIN among their samples.
    std::vector<timeline_point> timeline;
    std::vector<period> series;  ///< Empty without `every`.
};

/// Reads the bins and estimates from them, in memory that does not grow with their histograms.
/// Throws text::usage_error for a request that makes no sense, and what bins::read_bins() throws.
survey survey_bins(const survey_request& request);

}  // namespace flowcensus::analysis
