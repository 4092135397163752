#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>

/// Words as people type them. `what` opens the usage_error, as in quantity.hpp.
namespace flowcensus::text {

/// Without the white space at each end.
std::string_view trim(std::string_view typed);

/// With ASCII letters in lower case.
std::string lower(std::string_view typed);

/// In double quotes, printable, and cut short if it is long: for messages.
std::string in_quotes(std::string_view untrusted);

/// As one word of a shell command, quoted if it has to be.
std::string shell_word(std::string_view word);

/// Whether the two differ only in letter case, and in "-" or " " for "_".
bool same_word(std::string_view a, std::string_view b);

/// The one of `known` that `typed` is most likely a slip for, if any is near.
std::optional<std::string_view> closest(std::string_view typed, std::span<const std::string_view> known);

/// `; did you mean "table"?`, or nothing when no word is near.
std::string did_you_mean(std::string_view typed, std::span<const std::string_view> known);

/// The index of the choice that is the same_word() as `typed`.
std::size_t parse_choice(std::string_view typed, std::string_view what, std::span<const std::string_view> choices);

/// true, yes, on or 1; false, no, off or 0.
bool parse_switch(std::string_view typed, std::string_view what);

}  // namespace flowcensus::text
