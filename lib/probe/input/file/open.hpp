#pragma once

#include <memory>
#include <string>
#include <vector>

#include "probe/input/source.hpp"

namespace flowcensus::input {

/// The direct reader: `paths` in order as one stream, where "-" is standard input.
/// A file that is missing, or not a capture that can be read, throws here, before any packet is delivered.
/// Damage ends that file only, and is reported by damage().
std::unique_ptr<source> open_captures(const std::vector<std::string>& paths);

}  // namespace flowcensus::input
