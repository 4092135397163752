#pragma once

#include <array>
#include <stdexcept>
#include <string>
#include <string_view>

#include "bins/bin.hpp"

namespace flowcensus::bins {

/// Raised only by a change that an older reader would misread. New fields do not raise it.
inline constexpr std::uint64_t bin_format = 1;

/// The keys of histogram.ends, in the order of flow_end.
inline constexpr std::array<std::string_view, 5> end_keys{"fin", "rst", "reused", "idle", "active"};

/// In the order of protocol.
inline constexpr std::array<std::string_view, 2> protocol_names{"tcp", "udp"};

/// A row of revisions holds the fields of flow_counts twice, in their order.
inline constexpr std::size_t count_columns = 10;

/// No larger summary is written or read. It has room for ten million flows, no two of them alike.
inline constexpr std::size_t max_summary_bytes = 1U << 30U;

/// No lower rate is written or read, so that weights cannot overflow. No run could tell it from a lower one.
inline constexpr double least_rate = 1e-20;

/// No larger estimate of flows, packets or bytes is written or read.
inline constexpr double most_estimated = 1e40;

/// The text of STEM.bin.json, on one line. Throws std::system_error rather than give more than `most_bytes`.
std::string to_json(const bin_summary& summary, std::size_t most_bytes = max_summary_bytes);

/// A summary is damaged, or in a newer format. The message gives the reason, without the file's name.
class unreadable_bin : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// Reads any bytes safely. Throws unreadable_bin.
bin_summary parse_summary(std::string_view json);

}  // namespace flowcensus::bins
