#include "base/text/numeral.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <vector>

#include "base/text/words.hpp"

namespace flowcensus::text {
namespace {

constexpr std::size_t longest_numeral = 400;
constexpr std::array<std::string_view, 9> digit_separators{".", ",", "_", " ", "'", "’", "\u00a0", "\u202f", "\u2009"};

/// Runs of digits, and the separator before each run but the first.
struct digit_runs {
    std::vector<std::string_view> runs;
    std::vector<std::string_view> separators;
};

std::string_view take_digits(std::string_view& typed) {
    const std::string_view digits = typed.substr(0, typed.find_first_not_of("0123456789"));
    typed.remove_prefix(digits.size());
    return digits;
}

bool starts_with_digit(std::string_view typed) {
    return !typed.empty() && typed.front() >= '0' && typed.front() <= '9';
}

digit_runs take_runs(std::string_view& typed) {
    digit_runs found{{take_digits(typed)}, {}};
    while (true) {
        const auto* separator = std::find_if(digit_separators.begin(), digit_separators.end(), [&](auto mark) {
            return typed.starts_with(mark) && starts_with_digit(typed.substr(mark.size()));
        });
        if (separator == digit_separators.end()) {
            return found;
        }
        typed.remove_prefix(separator->size());
        found.separators.push_back(*separator);
        found.runs.push_back(take_digits(typed));
    }
}

std::string_view take_exponent(std::string_view& typed) {
    if (!typed.starts_with('e') && !typed.starts_with('E')) {
        return {};
    }
    std::string_view after = typed.substr(1);
    after.remove_prefix(after.starts_with('+') || after.starts_with('-') ? 1 : 0);
    if (take_digits(after).empty()) {
        return {};
    }
    const std::string_view exponent = typed.substr(0, typed.size() - after.size());
    typed = after;
    return exponent;
}

/// Whether the first `count` runs are thousands, all set apart in one way.
bool grouped_in_thousands(const digit_runs& found, std::size_t count) {
    const std::string_view first = found.runs.front();
    bool grouped = !first.empty() && first.size() <= 3 && first.front() != '0';
    for (std::size_t i = 1; i < count; ++i) {
        grouped = grouped && found.runs[i].size() == 3 && found.separators[i - 1] == found.separators.front();
    }
    return grouped;
}

/// A point or comma is the decimal mark if it comes last and only once.
bool ends_in_fraction(const digit_runs& found) {
    if (found.separators.empty()) {
        return false;
    }
    const std::string_view last = found.separators.back();
    return (last == "." || last == ",") && std::count(found.separators.begin(), found.separators.end(), last) == 1;
}

}  // namespace

numeral read_numeral(std::string_view typed) {
    typed = trim(typed);
    if (typed.size() > longest_numeral) {
        return {};
    }
    numeral result;
    if (typed.starts_with('-') || typed.starts_with('+')) {
        result.plain = typed.front() == '-' ? "-" : "";
        typed.remove_prefix(1);
    }
    const digit_runs found = take_runs(typed);
    const bool fraction = ends_in_fraction(found);
    const std::size_t whole_runs = found.runs.size() - (fraction ? 1 : 0);
    if (found.runs.back().empty() || (whole_runs > 1 && !grouped_in_thousands(found, whole_runs))) {
        return {};
    }
    for (std::size_t i = 0; i < found.runs.size(); ++i) {
        result.plain += i == whole_runs ? "." : "";
        result.plain += found.runs[i];
    }
    if (found.separators.empty() && typed.starts_with('.')) {
        typed.remove_prefix(1);
    }
    const std::string_view exponent = take_exponent(typed);
    result.plain += exponent;
    result.rest = trim(typed);

    const char* const end = result.plain.data() + result.plain.size();
    if (std::from_chars(result.plain.data(), end, result.value).ec != std::errc{} || !std::isfinite(result.value)) {
        return {};
    }
    const bool two_readings = fraction && whole_runs == 1 && exponent.empty() && grouped_in_thousands(found, 2);
    result.point_may_group = two_readings && found.separators.front() == ".";
    result.read = two_readings && !result.point_may_group ? numeral::reading::ambiguous : numeral::reading::clear;
    return result;
}

}  // namespace flowcensus::text
