#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "base/text/options.hpp"
#include "lab/compare/case_study.hpp"
#include "probe/inference/kind.hpp"
#include "probe/input/source.hpp"

namespace flowcensus::compare {

struct study_request {
    std::vector<bins::method> methods;
    analysis::packet_budget budget;
    analysis::given_rates rates;  ///< At most one, for the methods that take both.
    unsigned repeats = 10;
    std::uint64_t seed = 1;
    inference::kind inference = inference::kind::model;
    std::string model;
    analysis::estimator estimator = analysis::estimator::mle;
    std::function<void(std::size_t done, std::size_t runs)> progress;  ///< Called by one thread at a time.
};

study_request study_request_of(const text::options& given);

/// Counts the flows of `input` exactly, then runs each method on them through the appliance's own stages, a method to
/// a CPU. The result depends on the seed, and not on the CPUs. Throws std::runtime_error if `input` has no flows.
case_study run_study(input::source& input, const study_request& request);

}  // namespace flowcensus::compare
