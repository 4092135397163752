#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "probe/config/entries.hpp"
#include "probe/config/settings.hpp"

namespace flowcensus::config {

/// One setting: all that loading, printing and comparing know of it.
struct key {
    std::string_view name;  ///< Dotted.
    /// Takes an entry with at least one item. Throws text::usage_error.
    std::function<void(settings&, const entry&)> read;
    /// The value's items as YAML; none where it is not set.
    std::function<std::vector<std::string>(const settings&)> show;
    bool is_list = false;
};

/// In the order in which they are printed, so the keys of a section are together.
const std::vector<key>& all_keys();

/// Null if there is none of that name.
const key* find_key(std::string_view name);

}  // namespace flowcensus::config
