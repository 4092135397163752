#pragma once

#include <string>

#include "lab/compare/case_study.hpp"
#include "analysis/theory/bound_study.hpp"
#include "analysis/theory/forecast.hpp"

/// What `bound`, `plan` and `compare` print with --json. docs/methods.md describes the fields.
namespace flowcensus::report {

std::string bound_json(const analysis::bound_study& study);
std::string plan_json(const analysis::forecast& forecast);
std::string compare_json(const analysis::case_study& study);

}  // namespace flowcensus::report
