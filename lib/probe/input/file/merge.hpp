#pragma once

#include <chrono>
#include <functional>
#include <memory>

#include "probe/input/file/playlist.hpp"
#include "probe/input/source.hpp"

namespace flowcensus::input {

/// Opens one capture while `others` are open. What it throws is reported as damage.
using capture_opener = std::function<std::unique_ptr<source>(const capture& next, std::size_t others)>;

/// The packets of `list` as one stream. A capture is opened when it is due, and those that are open together are
/// merged by time, each in its stored order. `max_jump` is that of with_steady_time().
std::unique_ptr<source> merge_captures(playlist list, std::chrono::seconds max_jump, capture_opener open);

}  // namespace flowcensus::input
