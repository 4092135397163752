#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/text/quantity.hpp"
#include "base/text/words.hpp"

namespace flowcensus::text {

/// A command's options as they were typed, by name without the dashes. Each reader gives nothing for an option that is
/// absent, and throws a usage_error that names the option for a bad value.
struct options {
    std::map<std::string, std::vector<std::string>> typed;

    [[nodiscard]] bool has(const std::string& name) const { return typed.contains(name); }

    [[nodiscard]] std::vector<std::string> words(const std::string& name) const {
        return has(name) ? typed.at(name) : std::vector<std::string>{};
    }

    [[nodiscard]] std::optional<std::string> word(const std::string& name) const {
        return has(name) ? std::optional(typed.at(name).front()) : std::nullopt;
    }

    /// `parse` takes the word, "--name" and `rest`, as the functions of quantity.hpp do.
    template <typename Parse, typename... Rest>
    [[nodiscard]] auto read(const std::string& name, Parse parse, Rest... rest) const {
        return has(name) ? std::optional(parse(typed.at(name).front(), "--" + name, rest...)) : std::nullopt;
    }

    [[nodiscard]] auto count(const std::string& name, std::uint64_t least, std::uint64_t most) const {
        return read(name, parse_count, least, most);
    }

    [[nodiscard]] auto probability(const std::string& name, bool zero_allowed = false) const {
        return read(name, parse_probability, zero_allowed);
    }

    /// `names` are in the order of the enumeration.
    template <typename Enum>
    [[nodiscard]] Enum choice(const std::string& name, std::span<const std::string_view> names, Enum usual) const {
        return static_cast<Enum>(read(name, parse_choice, names).value_or(static_cast<std::size_t>(usual)));
    }
};

}  // namespace flowcensus::text
