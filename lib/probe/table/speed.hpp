#pragma once

#include <chrono>
#include <cstddef>

namespace flowcensus::table {

/// This machine's time for one access to a full table of `records` flows: half that of a lookup and update.
std::chrono::duration<double> measure_access_time(std::size_t records);

}  // namespace flowcensus::table
