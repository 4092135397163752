#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/distribution/distribution.hpp"
#include "analysis/theory/forecast.hpp"
#include "base/text/options.hpp"

namespace flowcensus::analysis {

/// What earlier bins say of a link.
struct past_traffic {
    distribution sizes;
    std::optional<flow_rate> arrivals;  ///< Those of the busiest probe. None if the bins cover no time.
    std::vector<std::string> warnings;
};

/// Pools the bins in `paths`, and takes the non-negative estimate. Throws std::runtime_error if they give none.
past_traffic traffic_from_bins(const std::vector<std::string>& paths);

/// From whichever of --theta, --distribution and --from-bins was given.
std::optional<past_traffic> traffic_of(const text::options& given);

}  // namespace flowcensus::analysis
