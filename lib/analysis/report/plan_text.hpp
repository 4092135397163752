#pragma once

#include <string>

#include "analysis/theory/forecast.hpp"

namespace flowcensus::report {

std::string plan_text(const stats::forecast& forecast);

/// A configuration for `flowcensus run` that carries out the plan. It names no input.
std::string plan_yaml(const stats::forecast& forecast);

}  // namespace flowcensus::report
