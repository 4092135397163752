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

/// The text of STEM.bin.json.
std::string to_json(const bin_summary& summary);

/// A summary is damaged, or in a newer format. The message gives the reason, without the file's name.
class unreadable_bin : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// Reads any bytes safely. Throws unreadable_bin.
bin_summary parse_summary(std::string_view json);

}  // namespace flowcensus::bins
