#include "probe/config/entries.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"
#include "probe/config/keys.hpp"
#include "probe/config/yaml_tree.hpp"

namespace flowcensus::config {
namespace {

using node_shape = yaml_node::shape;

/// Every key and every section, dotted.
const std::vector<std::string_view>& all_paths() {
    static const auto paths = [] {
        std::vector<std::string_view> found;
        for (const key& known : all_keys()) {
            for (std::size_t end = 0; end != std::string_view::npos;) {
                end = known.name.find('.', end + 1);
                if (std::find(found.begin(), found.end(), known.name.substr(0, end)) == found.end()) {
                    found.push_back(known.name.substr(0, end));
                }
            }
        }
        return found;
    }();
    return paths;
}

std::string_view last_part(std::string_view path) {
    return path.substr(path.rfind('.') + 1);
}

/// What can follow `prefix`, which is empty or ends in a point.
std::vector<std::string_view> paths_under(std::string_view prefix) {
    std::vector<std::string_view> found;
    for (const std::string_view path : all_paths()) {
        if (path.starts_with(prefix)) {
            found.push_back(path.substr(prefix.size()));
        }
    }
    return found;
}

std::string listing_under(std::string_view prefix) {
    std::string listed;
    for (const std::string_view path : paths_under(prefix)) {
        if (path.find('.') == std::string_view::npos) {
            listed.append(listed.empty() ? "" : ", ").append(path);
        }
    }
    return listed;
}

std::string cure_for_unknown(std::string_view prefix, std::string_view typed) {
    if (!typed.empty() && typed.front() >= '0' && typed.front() <= '9') {
        return "; inside { } a comma ends a value, so write numbers as 0.01 or 1000";
    }
    if (typed.find_first_of(":=") != std::string_view::npos) {
        return "; put a colon and a space between a key and its value";
    }
    for (const std::string_view path : all_paths()) {
        if (text::same_word(last_part(path), last_part(typed))) {
            return fmt::format("; did you mean \"{}\"? Check its section and indentation", path);
        }
    }
    if (std::string slip = text::did_you_mean(typed, paths_under(prefix)); !slip.empty()) {
        return slip;
    }
    const std::string section = std::string(prefix) + text::lower(typed.substr(0, typed.rfind('.') + 1));
    return "; the keys there are " + listing_under(paths_under(section).empty() ? prefix : section);
}

std::string_view resolve(std::string_view prefix, std::string_view typed, const std::string& place) {
    const std::string full = std::string(prefix).append(typed);
    for (const std::string_view path : all_paths()) {
        if (text::same_word(path, full)) {
            return path;
        }
    }
    throw text::usage_error(fmt::format("{}: unknown key {}{}{}{}", place, text::in_quotes(typed),
                                        prefix.empty() ? "" : " in ", prefix.substr(0, prefix.size() - 1),
                                        cure_for_unknown(prefix, typed)));
}

std::string described(const yaml_node& node) {
    return node.is == node_shape::scalar ? text::in_quotes(node.scalar)
                                         : (node.is == node_shape::list ? "a list" : "a section");
}

/// Walks a tree beside the table of keys. It follows only known keys, each once, so aliases cannot multiply its work.
class entry_collector {
public:
    explicit entry_collector(yaml_origin origin) : origin_(std::move(origin)) {}

    void add_section(std::string_view prefix, const yaml_node& section) {
        for (std::size_t i = 0; i + 1 < section.children.size(); i += 2) {
            const yaml_node& name = *section.children[i];
            const std::string place = origin_.at(name.line);
            if (name.is != node_shape::scalar) {
                throw text::usage_error(place + ": a key must be a word; write KEY: VALUE");
            }
            add(resolve(prefix, name.scalar, place), place, *section.children[i + 1]);
        }
    }

    void add(std::string_view path, const std::string& place, const yaml_node& value) {
        if (const auto [first, is_new] = seen_.emplace(path, place); !is_new) {
            throw text::usage_error(
                fmt::format("{}: {} is given twice, first at {}; keep one", place, path, first->second));
        }
        const std::string prefix = std::string(path) + ".";
        if (const key* known = find_key(path)) {
            entry found{std::string(path), place, {}};
            add_items(found, value, known->is_list);
            entries_.push_back(std::move(found));
        } else if (value.is == node_shape::map) {
            add_section(prefix, value);
        } else if (value.is != node_shape::empty) {
            throw text::usage_error(fmt::format("{}: {} is {}; it is a section, so give KEY: VALUE for any of {}",
                                                place, path, described(value), listing_under(prefix)));
        }
    }

    std::vector<entry> take() { return std::move(entries_); }

private:
    static void add_items(entry& found, const yaml_node& value, bool list_allowed) {
        if (value.is == node_shape::list && list_allowed) {
            for (const auto& item : value.children) {
                add_items(found, *item, false);
            }
        } else if (value.is == node_shape::list || value.is == node_shape::map) {
            throw text::usage_error(
                fmt::format("{} has {} where one value belongs; check the indentation, and quote a value that holds "
                            "brackets or a colon",
                            found.what(), described(value)));
        } else if (!value.quoted &&
                   (value.scalar.starts_with("“") || value.scalar.starts_with("‘") || value.scalar.starts_with("„"))) {
            throw text::usage_error(
                fmt::format("{} is in a word processor's curly quotes; use \"straight ones\"", found.what()));
        } else if (!value.scalar.empty()) {
            found.items.push_back(value.scalar);
        }
    }

    yaml_origin origin_;
    std::map<std::string_view, std::string> seen_;
    std::vector<entry> entries_;
};

}  // namespace

std::vector<entry> entries_of_file(std::string_view utf8, std::string_view name) {
    const yaml_origin origin{text::printable(name)};
    const yaml_node root = parse_yaml(utf8, origin);
    if (root.is != node_shape::map && root.is != node_shape::empty) {
        throw text::usage_error(
            fmt::format("{}: the file holds {}; give KEY: VALUE lines, with a space after the colon",
                        origin.at(root.line), described(root)));
    }
    entry_collector collector(origin);
    collector.add_section("", root);
    return collector.take();
}

std::vector<entry> entries_of_assignment(std::string_view assignment) {
    const yaml_origin origin{"--set", false};
    const std::size_t equals = assignment.find('=');
    if (equals == std::string_view::npos) {
        throw text::usage_error(fmt::format("--set: {} has no value; give KEY=VALUE, such as sampling.p_f=0.01",
                                            text::in_quotes(assignment)));
    }
    const std::string_view path = resolve("", text::trim(assignment.substr(0, equals)), origin.name);
    const std::string_view typed = text::trim(assignment.substr(equals + 1));
    const key* const known = find_key(path);

    const bool in_quotes = typed.size() > 1 && typed.find_first_of("\"'") == 0 && typed.back() == typed.front();
    const bool structured = known != nullptr ? known->is_list && typed.starts_with('[') : typed.starts_with('{');
    yaml_node value;
    if (in_quotes || structured) {
        value = parse_yaml(typed, origin);
    } else if (!typed.empty() && typed != "null" && typed != "~") {
        value = {.is = node_shape::scalar, .scalar = std::string(typed)};
    }
    entry_collector collector(origin);
    collector.add(path, origin.name, value);
    return collector.take();
}

}  // namespace flowcensus::config
