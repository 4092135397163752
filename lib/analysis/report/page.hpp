#pragma once

#include <cstdint>
#include <filesystem>
#include <string_view>

namespace flowcensus::report {

enum class page_kind : std::uint8_t { estimate, bound, compare };

/// Writes one self-contained HTML page from `json`, the document that the command's --json prints.
/// Throws std::runtime_error, naming the file and the cause, if it cannot be written.
void write_page(page_kind kind, std::string_view json, const std::filesystem::path& file);

}  // namespace flowcensus::report
