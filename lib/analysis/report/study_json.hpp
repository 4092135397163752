#pragma once

#include <string>

#include "analysis/theory/bound_study.hpp"
#include "analysis/theory/forecast.hpp"

/// What `bound` and `plan` print with --json. The manual describes the fields.
namespace flowcensus::report {

std::string bound_json(const analysis::bound_study& study);
std::string plan_json(const analysis::forecast& forecast);

}  // namespace flowcensus::report
