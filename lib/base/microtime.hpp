#pragma once

#include <cstdint>

namespace flowcensus {

/// Microseconds since the epoch: the resolution of the pcap PMD, so that every reader gives the same records.
using microtime = std::int64_t;
inline constexpr microtime micros_per_second = 1'000'000;
/// Readers clamp times to [0, latest_time], the end of the year 2999.
inline constexpr microtime latest_time = 32'503'679'999 * micros_per_second;

}  // namespace flowcensus
