#pragma once

#include "lab/plan/recommendation.hpp"

namespace flowcensus::plan {

struct link_plan {
    recommendation recommended;
    analysis::forecast router;  ///< The paper's: every sample costs a lookup, and every packet is of the smallest size.
    bool timed_with_inference = false;
};

/// What the options of `plan` ask for.
link_plan plan_of(const text::options& given, const std::optional<analysis::past_traffic>& traffic);

}  // namespace flowcensus::plan
