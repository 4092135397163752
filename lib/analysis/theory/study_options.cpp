#include "analysis/theory/study_options.hpp"

#include <algorithm>

#include "base/text/usage_error.hpp"

namespace flowcensus::analysis {

std::vector<bins::method> methods_of(const text::options& given) {
    std::vector<std::string_view> names;
    std::vector<bins::method> all;
    for (const bins::method_traits& method : bins::all_methods) {
        names.push_back(method.name);
        all.push_back(method.id);
    }
    std::vector<bins::method> named;
    for (std::string typed : given.words("method")) {
        std::ranges::replace(typed, '+', '-');  // The paper writes PS+SYN+SEQ.
        const bins::method id = all[text::parse_choice(typed, "--method", names)];
        if (std::ranges::find(named, id) == named.end()) {
            named.push_back(id);
        }
    }
    return named.empty() ? all : named;
}

given_rates rates_of(const text::options& given) {
    return {given.probability("p-f"), given.probability("p-p")};
}

std::optional<packet_budget> budget_of(const text::options& given) {
    if (const auto rate = given.probability("rate")) {
        return packet_budget{given.choice("normalise", cost_kind_names, cost_kind::esr), *rate};
    }
    if (given.has("normalise")) {
        throw text::usage_error("--normalise needs a rate; add one, such as --rate 0.01");
    }
    return std::nullopt;
}

bound_request bound_request_of(const text::options& given) {
    bound_request request{.methods = methods_of(given),
                          .rates = rates_of(given),
                          .budget = budget_of(given),
                          .max_size = given.count("max-size", 1, max_bound_size),
                          .flows = static_cast<double>(given.count("flows", 1, 1'000'000'000'000'000'000).value_or(1)),
                          .target_stddev = given.probability("target-stddev"),
                          .matrices = given.has("matrices")};
    if (const auto shares = given.read("theta", parse_shares); shares && !request.max_size) {
        request.max_size = std::min(shares->size(), max_bound_size);  // Zeros at the end of the list are sizes too.
    }
    return request;
}

}  // namespace flowcensus::analysis
