#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "probe/config/settings.hpp"

namespace flowcensus::config {

inline constexpr std::size_t max_file_bytes = 1U << 20U;

/// The options of `run` that stand for settings. An input given here replaces the file's.
struct command_line {
    std::vector<std::string> pcap;
    std::optional<std::string> interface;
    std::optional<std::string> out;
    bool udp = false;
};

/// The defaults, then `file`, then each KEY=VALUE of --set, then `flags`. Throws text::usage_error.
/// At most one kind of input is set, and perhaps none: see require_input().
settings load(const std::optional<std::filesystem::path>& file, const std::vector<std::string>& assignments,
              const command_line& flags = {});

/// As load(), for a file's bytes. `name` stands for the file in messages.
settings load_text(std::string_view bytes, std::string_view name, const std::vector<std::string>& assignments = {},
                   const command_line& flags = {});

/// Throws text::usage_error unless the settings name something to read packets from.
void require_input(const settings& given);

/// Every key with its value, as a file that loads to the same settings.
std::string to_yaml(const settings& given);

/// The dotted keys whose values differ, in the order of to_yaml().
std::vector<std::string> changed_keys(const settings& before, const settings& after);

}  // namespace flowcensus::config
