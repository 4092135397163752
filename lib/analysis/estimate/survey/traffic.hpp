#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/distribution/distribution.hpp"
#include "analysis/theory/forecast.hpp"
#include "base/text/options.hpp"

namespace flowcensus::analysis {

/// The most that any bin saw of each, on the whole link. 0 where no bin says.
struct peak_load {
    double packet_rate = 0;    ///< Of the protocols that were measured.
    double udp_flow_rate = 0;  ///< New flows a second.
    double carried_flows = 0;  ///< Open at once after their bin was written.
};

/// What earlier bins say of a link.
struct past_traffic {
    distribution sizes;
    std::optional<flow_rate> arrivals;  ///< Those of the busiest probe. None if the bins cover no time.
    std::vector<std::string> warnings;
    peak_load peaks;
};

/// Pools the bins in `paths`, and takes the non-negative estimate. Throws std::runtime_error if they give none.
past_traffic traffic_from_bins(const std::vector<std::string>& paths);

/// From whichever of --theta, --distribution and --from-bins was given.
std::optional<past_traffic> traffic_of(const text::options& given);

}  // namespace flowcensus::analysis
