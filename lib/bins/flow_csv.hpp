#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "bins/flow_record.hpp"

namespace flowcensus::bins {

inline constexpr std::string_view flow_csv_header =
    "src,dst,sport,dport,first,last,packets,size,end,bytes,exact,zone,ends_on_syn\n";

/// More than the longest row, since fields are stored in whole words that can reach past their end.
inline constexpr std::size_t flow_csv_row_room = 256;

/// Writes a row for each flow, and returns the end of the text. `out` has flow_csv_row_room bytes for each.
char* format_flow_rows(std::span<const flow_record> flows, bool addresses, char* out) noexcept;

}  // namespace flowcensus::bins
