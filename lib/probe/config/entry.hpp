#pragma once

#include <string>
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

}  // namespace flowcensus::config
