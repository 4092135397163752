#pragma once

#include <string>

#include "analysis/theory/bound_study.hpp"

namespace flowcensus::report {

std::string bound_text(const analysis::bound_study& study);

}  // namespace flowcensus::report
