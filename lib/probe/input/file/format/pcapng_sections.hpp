#pragma once

#include <string>
#include <vector>

#include "probe/input/file/bytes/input_file.hpp"

namespace flowcensus::input {

/// An uncompressed pcapng file, cut into its sections if a few looks at it show its time going back, as it does when
/// the captures of two taps are joined. Otherwise it is one part, and the file is not read through.
std::vector<file_part> unordered_sections(const std::string& path);

}  // namespace flowcensus::input
