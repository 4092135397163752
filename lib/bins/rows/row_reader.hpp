#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>

#include "bins/flow_csv.hpp"
#include "bins/rows/line_blocks.hpp"

namespace flowcensus::bins {

/// The columns to read. Passing over the others saves time, and leaves their fields at 0.
struct wanted_columns {
    bool addresses = true;
    bool details = true;
};

struct rows_read {
    std::uint64_t rows = 0;
    bool first_release = false;  ///< The file lacks the columns that were appended since.
};

/// The path of a file of rows beside `summary`: the compressed one if only that is there.
std::string row_file_path(const std::string& summary, row_file file);

/// Passes a file's rows to `use` in their order, a few thousand at a time, while other threads parse the next.
/// Columns are found by name. Throws unreadable_rows, perhaps after some rows were passed.
template <typename Row>
rows_read read_rows(const std::string& path, wanted_columns wanted, const std::function<void(std::span<Row>)>& use);

}  // namespace flowcensus::bins
