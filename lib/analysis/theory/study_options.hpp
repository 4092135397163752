#pragma once

#include "analysis/theory/bound_study.hpp"
#include "base/text/options.hpp"

/// The options of `bound`, and those that `compare` shares with it.
namespace flowcensus::analysis {

/// Those named, once each; all of them if none is.
std::vector<bins::method> methods_of(const text::options& given);
given_rates rates_of(const text::options& given);
std::optional<packet_budget> budget_of(const text::options& given);
bound_request bound_request_of(const text::options& given);

}  // namespace flowcensus::analysis
