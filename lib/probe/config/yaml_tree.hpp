#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace flowcensus::config {

inline constexpr std::size_t max_yaml_depth = 8;
inline constexpr std::size_t max_yaml_aliases = 32;
inline constexpr std::size_t max_yaml_values = 50'000;

struct yaml_node {
    enum class shape : std::uint8_t { empty, scalar, list, map };

    shape is = shape::empty;
    int line = 0;  ///< From 1.
    std::string scalar;
    bool quoted = false;
    /// A map's keys and values alternate. An alias shares its anchor's node, so it takes no memory.
    std::vector<std::shared_ptr<const yaml_node>> children;
};

/// Where YAML text came from.
struct yaml_origin {
    std::string name;
    bool has_lines = true;

    [[nodiscard]] std::string at(int line) const { return has_lines ? name + ":" + std::to_string(line) : name; }
};

/// Parses one document of UTF-8 within the limits above. Tabs may indent. Throws text::usage_error.
yaml_node parse_yaml(std::string_view utf8, const yaml_origin& origin);

/// `bytes` as a scalar that every YAML reader takes for that same text.
std::string yaml_string(std::string_view bytes);

}  // namespace flowcensus::config
