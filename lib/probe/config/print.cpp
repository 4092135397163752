#include <algorithm>

#include "probe/config/keys.hpp"
#include "probe/config/load.hpp"

namespace flowcensus::config {
namespace {

std::string indent_of(std::string_view path) {
    std::string indent(2 * std::count(path.begin(), path.end(), '.'), ' ');
    return indent;
}

std::string heading_of(std::string_view path) {
    return indent_of(path).append(path.substr(path.rfind('.') + 1)).append(":");
}

/// The sections that `name` is in and `previous` is not.
std::string sections_opened(std::string_view name, std::string_view previous) {
    std::string lines;
    for (auto end = name.find('.'); end != std::string_view::npos; end = name.find('.', end + 1)) {
        if (!previous.starts_with(name.substr(0, end + 1))) {
            lines += heading_of(name.substr(0, end)) + "\n";
        }
    }
    return lines;
}

}  // namespace

std::string to_yaml(const settings& given) {
    std::string yaml;
    std::string_view previous;
    for (const key& known : all_keys()) {
        yaml += sections_opened(known.name, previous) + heading_of(known.name);
        const std::vector<std::string> items = known.show(given);
        for (const std::string& item : items) {
            yaml += (known.is_list ? "\n" + indent_of(known.name) + "  - " : " ") + item;
        }
        yaml += known.is_list && items.empty() ? " []\n" : "\n";
        previous = known.name;
    }
    return yaml;
}

std::vector<std::string> changed_keys(const settings& before, const settings& after) {
    std::vector<std::string> changed;
    for (const key& known : all_keys()) {
        if (known.show(before) != known.show(after)) {
            changed.emplace_back(known.name);
        }
    }
    return changed;
}

}  // namespace flowcensus::config
