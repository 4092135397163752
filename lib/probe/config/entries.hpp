#pragma once

#include <string_view>
#include <vector>

#include "probe/config/entry.hpp"

/// Matches what the user wrote with the table of keys. Both throw text::usage_error.
namespace flowcensus::config {

/// Each key at most once, in the order of the file.
std::vector<entry> entries_of_file(std::string_view utf8, std::string_view name);

/// KEY=VALUE of --set. The value is plain text, except [A, B] for a list and {KEY: VALUE} for a section.
std::vector<entry> entries_of_assignment(std::string_view assignment);

}  // namespace flowcensus::config
