#pragma once

#include <string>

#include "analysis/theory/forecast.hpp"

namespace flowcensus::report {

std::string plan_text(const analysis::forecast& forecast);

/// A configuration for `flowcensus run` that carries out the plan. It names no input.
std::string plan_yaml(const analysis::forecast& forecast);

}  // namespace flowcensus::report
