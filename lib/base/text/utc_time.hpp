#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace flowcensus::text {

/// Epoch seconds from 2024-01-31, "2024-01-31 23:59", 2024-01-31T23:59:00+01:00, 20240131T235900Z or 1706745540.
/// A time without a zone is in UTC, and -1h is an hour before the present.
/// `what` opens the usage_error that a bad one throws.
std::int64_t parse_time(std::string_view typed, std::string_view what);

/// 2024-01-31T23:59:00Z.
std::string format_time(std::int64_t epoch_seconds);

}  // namespace flowcensus::text
