#include "analysis/theory/study_options.hpp"
#include "base/text/usage_error.hpp"
#include "lab/compare/run_study.hpp"

namespace flowcensus::compare {

study_request study_request_of(const text::options& given) {
    const auto budget = analysis::budget_of(given);
    if (!budget) {
        throw text::usage_error("no rate; give the share of packets that each method may cost, such as --rate 0.01");
    }
    study_request request{
        .methods = analysis::methods_of(given), .budget = *budget, .rates = analysis::rates_of(given)};
    request.repeats = static_cast<unsigned>(given.count("repeats", 1, 1000).value_or(request.repeats));
    request.seed = given.count("seed", 0, UINT64_MAX).value_or(request.seed);
    request.inference = given.choice("inference", inference::kind_names, request.inference);
    request.estimator = given.choice("estimator", analysis::estimator_names, request.estimator);
    request.model = given.word("model").value_or("");
    return request;
}

}  // namespace flowcensus::compare
