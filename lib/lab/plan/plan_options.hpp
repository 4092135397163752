#pragma once

#include "analysis/estimate/traffic.hpp"

namespace flowcensus::plan {

/// The forecast that the options of `plan` ask for.
analysis::forecast forecast_of(const text::options& given, const std::optional<analysis::past_traffic>& traffic);

}  // namespace flowcensus::plan
