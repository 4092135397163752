#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "analysis/distribution/distribution.hpp"
#include "analysis/theory/plan.hpp"

namespace flowcensus::analysis {

/// New flows a second.
struct flow_rate {
    double mean;
    double peak;  ///< In the busiest bin.
};

struct forecast_request {
    plan_inputs link;                   ///< With active_flows 0, they are worked out from `arrivals`.
    std::optional<flow_rate> arrivals;  ///< Without it, it is worked out from the active flows.
    std::chrono::seconds bin{60};       ///< Above 0.
    unsigned follow = 4;
    double target_stddev = 0.001;
};

struct size_error {
    std::uint64_t size;
    double theta;
    double stddev;  ///< The Cramér-Rao bound for the flows of one bin.
};

/// A plan, and the accuracy that it buys.
struct forecast {
    forecast_request request;  ///< With both the active flows and their arrivals filled in.
    planned_rates plan;
    std::string distribution_name;
    double mean_size;
    double ppr;
    double esr;
    double records;      ///< Held at the peak.
    double access_load;  ///< The share of the memory's time taken when the link is full of the smallest packets...
    double audit_load;   ///< ...and the part of it that audit flows add.
    double flows_per_bin;
    std::vector<size_error> errors;  ///< At sizes 1, 2, 5, 10, 20...
    size_error worst;                ///< The largest error at any size to 1000.
    double flows_to_target;          ///< On the link, until `worst` falls to the target.
    double seconds_to_target;
    std::vector<std::string> warnings;
};

/// Throws text::usage_error when the request has neither active flows nor arrivals, or leaves no rate to sample at.
forecast forecast_for(forecast_request request, const distribution& sizes);

}  // namespace flowcensus::analysis
