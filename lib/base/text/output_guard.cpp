#include "base/text/output_guard.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"

namespace flowcensus::text {
namespace {

namespace fs = std::filesystem;

bool is_of_kind(const fs::path& file, const file_kind& kind) {
    std::string start(64, '\0');
    std::ifstream(file, std::ios::binary).read(start.data(), std::ssize(start));
    return std::ranges::any_of(kind.openings, [&](auto opening) { return lower(start).starts_with(lower(opening)); });
}

/// Under any names and links, whether or not the file exists yet.
bool same_file(const fs::path& one, const fs::path& other) {
    std::error_code absent;
    const fs::path resolved = fs::weakly_canonical(fs::absolute(one, absent), absent);
    return fs::equivalent(one, other, absent) ||
           (!resolved.empty() && resolved == fs::weakly_canonical(fs::absolute(other, absent), absent));
}

}  // namespace

void guard_outputs(std::span<const named_output> outputs, std::span<const std::string> inputs) {
    for (const named_output& output : outputs) {
        const auto refuse = [&](std::string_view why) {
            throw usage_error(
                fmt::format("--{} {} {}; choose another name", output.option, printable(output.path), why));
        };
        std::error_code absent;
        const fs::file_status status = fs::status(output.path, absent);
        for (const named_output& other : outputs) {
            if (&other != &output && !fs::is_character_file(status) && same_file(output.path, other.path)) {
                refuse(fmt::format("is the same file as --{}", other.option));
            }
        }
        const bool has_content =
            fs::is_block_file(status) || (fs::is_regular_file(status) && !fs::is_empty(output.path));
        if (!has_content || (output.path == "-" && output.kind.dash_is_standard_output)) {
            continue;
        }
        if (fs::is_block_file(status) || !is_of_kind(output.path, output.kind)) {
            refuse(fmt::format("would overwrite a file that is not {}", output.kind.name));
        }
        if (std::ranges::any_of(inputs, [&](const std::string& input) {
                return same_file(output.path, input == "-" ? "/dev/stdin" : input);
            })) {
            refuse("would overwrite an input of this command");
        }
    }
}

}  // namespace flowcensus::text
