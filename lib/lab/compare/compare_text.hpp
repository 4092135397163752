#pragma once

#include <string>
#include <string_view>

#include "lab/compare/case_study.hpp"

namespace flowcensus::compare {

/// The method's name, and for Dual Sampling where its packet counts came from.
std::string label_of(const method_result& row);

/// "ok", "partial", "hopeless" or "infeasible".
std::string_view status_of(const method_result& row);

/// One sentence on which settings to take.
std::string compare_advice(const case_study& study);

std::string compare_text(const case_study& study);
std::string compare_json(const case_study& study);

}  // namespace flowcensus::compare
