#pragma once

#include <string>

#include "lab/plan/plan_options.hpp"

namespace flowcensus::plan {

std::string plan_text(const link_plan& made);
std::string plan_json(const link_plan& made);

/// The recommended settings, as a configuration that names no input.
std::string recommended_yaml(const link_plan& made);

}  // namespace flowcensus::plan
