#pragma once

#include <cstddef>
#include <filesystem>
#include <string_view>

#include "analysis/distribution/distribution.hpp"

namespace flowcensus::analysis {

inline constexpr std::size_t max_histogram_bytes = 16U << 20U;
inline constexpr std::size_t max_histogram_line = 4096;

/// Reads a table with the columns `size,flows`, or `bin_lo,bin_hi,flows_sum` where bin_hi is exclusive. Rows and
/// columns come in any order, other columns are ignored, and a table of two columns needs no header. Cells are split by
/// commas, semicolons, tabs, bars or spaces. Titles above the table, blank rows and # comments are skipped. Throws
/// text::usage_error naming the file and line.
///
/// A column `to` gives a row's last size, as in the output of `estimate --csv`, whose negative shares are evened out.
distribution read_histogram_file(const std::filesystem::path& path);

/// The same for decoded text.
distribution parse_histogram(std::string_view content, const std::string& name);

}  // namespace flowcensus::analysis
