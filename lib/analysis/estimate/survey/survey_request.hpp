#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <vector>

#include "analysis/distribution/distribution.hpp"
#include "analysis/estimate/estimate.hpp"
#include "base/text/options.hpp"
#include "bins/storage/bin_reader.hpp"

namespace flowcensus::analysis {

struct survey_request {
    std::vector<std::filesystem::path> paths;
    bins::bin_filter filter;
    flow_scope scope;
    estimate_options options;
    std::optional<std::int64_t> every;  ///< Seconds in each period of the series.
    std::optional<distribution> truth;
};

/// Whole seconds, from such as 5m. `what` opens the text::usage_error that a bad one throws.
std::int64_t parse_period(std::string_view typed, std::string_view what);

/// Reads the options of `estimate`. Throws text::usage_error for those that make no sense.
survey_request survey_request_of(const text::options& given);

}  // namespace flowcensus::analysis
