#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace flowcensus::text {

/// Bytes that a person saved, as UTF-8 with "\n" line ends and no byte-order mark. Throws usage_error naming `name`.
std::string decode_text(std::string_view bytes, std::string_view name);

/// Reads and decodes a file of at most `max_bytes`. Throws usage_error.
std::string read_text_file(const std::filesystem::path& path, std::size_t max_bytes);

[[nodiscard]] bool is_utf8(std::string_view bytes);

/// `untrusted` as valid UTF-8 with control characters escaped, for a terminal or a log line.
std::string printable(std::string_view untrusted);

}  // namespace flowcensus::text
