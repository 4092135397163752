#pragma once

#include <string>

#include "analysis/theory/bound_study.hpp"
#include "analysis/theory/forecast.hpp"

namespace flowcensus::report {

std::string bound_text(const analysis::bound_study& study);

std::string plan_text(const analysis::forecast& forecast);

/// A configuration for `flowcensus run` that carries out the plan. It names no input.
std::string plan_yaml(const analysis::forecast& forecast);

std::string bound_json(const analysis::bound_study& study);
std::string plan_json(const analysis::forecast& forecast);

}  // namespace flowcensus::report
