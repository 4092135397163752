#pragma once

#include <chrono>
#include <cstddef>

namespace flowcensus::table {

/// This machine's time for one access to a full table of `records` flows: half that of a lookup and update.
/// With `p_p` under 1 it includes the built-in model's inference, on gaps that the headers leave in doubt.
std::chrono::duration<double> measure_access_time(std::size_t records, double p_p);

}  // namespace flowcensus::table
