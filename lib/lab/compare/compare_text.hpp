#pragma once

#include <string>
#include <string_view>

#include "lab/compare/case_study.hpp"

namespace flowcensus::report {

/// The method's name, and for Dual Sampling where its packet counts came from.
std::string label_of(const analysis::method_result& row);

/// "ok", "partial", "hopeless" or "infeasible".
std::string_view status_of(const analysis::method_result& row);

std::string compare_text(const analysis::case_study& study);

}  // namespace flowcensus::report
