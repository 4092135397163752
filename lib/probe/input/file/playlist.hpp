#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "probe/input/file/bytes/input_file.hpp"
#include "probe/input/file/file_order.hpp"
#include "probe/input/file/inspect.hpp"

namespace flowcensus::input {

struct capture {
    file_part part;
    capture_info info;
    std::uint64_t size = 0;        ///< As stored; 0 for a stream.
    std::optional<microtime> due;  ///< The time at which it joins those being read. With none, it waits for their end.
};

/// Captures in the order in which they are opened.
using playlist = std::vector<capture>;

/// "-" is standard input, and a directory stands for the captures in it. A stream cannot be looked into beforehand,
/// so with one among `paths` the order is the given one.
/// Throws std::runtime_error for a file that is missing, or not a capture that can be read.
playlist list_captures(const std::vector<std::string>& paths, file_order order = file_order::time);

}  // namespace flowcensus::input
