#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace flowcensus::config {

/// A value that the user gave for one key, not yet understood.
struct entry {
    std::string key;                 ///< Dotted, and spelt as in the table of keys.
    std::string place;               ///< "edge.yaml:7", "--set" or "--out".
    std::vector<std::string> items;  ///< None asks for the default. Only a list has more than one.

    /// What opens a message about this value.
    [[nodiscard]] std::string what() const { return place + ": " + key; }
};

/// These match what the user wrote with the table of keys, and throw text::usage_error.
/// Each key at most once, in the order of the file.
std::vector<entry> entries_of_file(std::string_view utf8, std::string_view name);

/// KEY=VALUE of --set. The value is plain text, except [A, B] for a list and {KEY: VALUE} for a section.
std::vector<entry> entries_of_assignment(std::string_view assignment);

}  // namespace flowcensus::config
