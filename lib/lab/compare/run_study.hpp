#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "analysis/estimate/case_study.hpp"
#include "probe/inference/kind.hpp"
#include "probe/input/source.hpp"

namespace flowcensus::compare {

struct study_request {
    std::vector<sampling::method> methods;
    stats::packet_budget budget;
    stats::given_rates rates;  ///< At most one, for the methods that take both.
    unsigned repeats = 10;
    std::uint64_t seed = 1;
    inference::kind inference = inference::kind::model;
    std::string model;
    stats::estimator estimator = stats::estimator::mle;
    std::function<void(std::size_t done, std::size_t runs)> progress;  ///< Called by one thread at a time.
};

/// Counts the flows of `input` exactly, then runs each method on them through the appliance's own stages, a method to
/// a CPU. The result depends on the seed, and not on the CPUs. Throws std::runtime_error if `input` has no flows.
stats::case_study run_study(capture::source& input, const study_request& request);

}  // namespace flowcensus::compare
