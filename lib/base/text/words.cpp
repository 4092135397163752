#include "base/text/words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <vector>

#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"

namespace flowcensus::text {
namespace {

/// With the no-break, narrow and zero-width spaces that come along with pasted text.
constexpr std::array<std::string_view, 7> spaces{" ", "\t", "\r", "\n", "\u00a0", "\u202f", "\u200b"};

constexpr std::size_t longest_shown = 80;

char lower_letter(char c) {
    return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
}

char folded(char c) {
    return c == '-' || c == ' ' ? '_' : lower_letter(c);
}

/// Insertions, deletions, replacements and swaps of neighbours.
std::size_t edit_distance(std::string_view a, std::string_view b) {
    std::vector<std::vector<std::size_t>> cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
    const auto same = [&](std::size_t i, std::size_t j) { return folded(a[i - 1]) == folded(b[j - 1]); };
    for (std::size_t i = 0; i <= a.size(); ++i) {
        for (std::size_t j = 0; j <= b.size(); ++j) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + (same(i, j) ? 0 : 1)});
            if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j)) {
                cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
            }
        }
    }
    return cost[a.size()][b.size()];
}

}  // namespace

std::string_view trim(std::string_view typed) {
    for (std::size_t before = 0; before != typed.size();) {
        before = typed.size();
        for (const std::string_view space : spaces) {
            if (typed.starts_with(space)) {
                typed.remove_prefix(space.size());
            }
            if (typed.ends_with(space)) {
                typed.remove_suffix(space.size());
            }
        }
    }
    return typed;
}

std::string lower(std::string_view typed) {
    std::string lowered(typed);
    std::transform(lowered.begin(), lowered.end(), lowered.begin(), lower_letter);
    return lowered;
}

std::string in_quotes(std::string_view untrusted) {
    return fmt::format("\"{}{}\"", printable(untrusted.substr(0, longest_shown)),
                       untrusted.size() > longest_shown ? "..." : "");
}

std::string shell_word(std::string_view word) {
    constexpr std::string_view plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:@%";
    if (!word.empty() && word.find_first_not_of(plain) == std::string_view::npos) {
        return std::string(word);
    }
    std::string quoted = "'";
    for (const char c : printable(word)) {
        quoted += c == '\'' ? "'\\''" : std::string(1, c);
    }
    return quoted + "'";
}

bool same_word(std::string_view a, std::string_view b) {
    return std::equal(a.begin(), a.end(), b.begin(), b.end(), [](char x, char y) { return folded(x) == folded(y); });
}

std::optional<std::string_view> closest(std::string_view typed, std::span<const std::string_view> known) {
    if (typed.size() > longest_shown) {
        return std::nullopt;
    }
    std::optional<std::string_view> best;
    std::size_t best_distance = std::clamp<std::size_t>((typed.size() + 1) / 3, 1, 3) + 1;
    for (const std::string_view word : known) {
        if (const std::size_t distance = edit_distance(typed, word); distance < best_distance) {
            best = word;
            best_distance = distance;
        }
    }
    if (best || typed.size() < 3) {
        return best;
    }
    const std::string start = lower(typed);
    const auto longer = std::find_if(known.begin(), known.end(), [&](auto word) { return word.starts_with(start); });
    return longer != known.end() ? std::optional(*longer) : std::nullopt;
}

std::string did_you_mean(std::string_view typed, std::span<const std::string_view> known) {
    const auto word = closest(typed, known);
    return word ? fmt::format("; did you mean \"{}\"?", *word) : "";
}

std::size_t parse_choice(std::string_view typed, std::string_view what, std::span<const std::string_view> choices) {
    const std::string_view word = trim(typed);
    std::string listed;
    for (std::size_t i = 0; i < choices.size(); ++i) {
        if (same_word(word, choices[i])) {
            return i;
        }
        listed += i == 0 ? "" : (i + 1 == choices.size() ? " or " : ", ");
        listed += choices[i];
    }
    throw usage_error(fmt::format("{} is {}; give {}{}", what, in_quotes(word), listed, did_you_mean(word, choices)));
}

bool parse_switch(std::string_view typed, std::string_view what) {
    const std::string word = lower(trim(typed));
    if (word == "true" || word == "yes" || word == "on" || word == "1") {
        return true;
    }
    if (word == "false" || word == "no" || word == "off" || word == "0") {
        return false;
    }
    throw usage_error(fmt::format("{} is {}; give true or false", what, in_quotes(typed)));
}

}  // namespace flowcensus::text
