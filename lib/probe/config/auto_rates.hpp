#pragma once

#include "probe/config/entries.hpp"
#include "probe/config/settings.hpp"

namespace flowcensus::config {

/// The rates of `given`, with those whose entry says `auto` planned from table.budget. An entry may be null.
/// Throws text::usage_error if the budget lacks something.
bins::rates with_auto_rates(const settings& given, const entry* p_f, const entry* p_p);

}  // namespace flowcensus::config
