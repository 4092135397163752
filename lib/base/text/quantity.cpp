#include "base/text/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <initializer_list>
#include <limits>
#include <optional>

#include "base/text/numeral.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"

namespace flowcensus::text {
namespace {

/// One typed value, with what its error message needs.
class typed_value {
public:
    typed_value(std::string_view typed, std::string_view what, std::string cure)
        : typed_(trim(typed)), what_(what), cure_(std::move(cure)) {}

    [[nodiscard]] std::string_view text() const { return typed_; }

    [[noreturn]] void refuse() const { throw usage_error(fmt::format("{} is {}; give {}", what_, shown(), cure_)); }

    [[noreturn]] void refuse_as_either(std::string_view one, std::string_view other) const {
        throw usage_error(fmt::format("{} is {}, which could mean {} or {}; write the one that you mean", what_,
                                      shown(), one, other));
    }

    [[noreturn]] void refuse_separator(const numeral& number) const {
        std::string thousands = number.plain;
        std::erase(thousands, '.');
        refuse_as_either(thousands, fmt::format("{}", std::stod(number.plain)));
    }

    [[nodiscard]] numeral numeral_in(std::string_view part) const {
        numeral number = read_numeral(part);
        if (number.read == numeral::reading::none) {
            refuse();
        }
        if (number.read == numeral::reading::ambiguous) {
            refuse_separator(number);
        }
        return number;
    }

private:
    [[nodiscard]] std::string shown() const {
        const bool bare = typed_.size() < 30 && typed_.find_first_not_of("0123456789.+-e/%") == std::string_view::npos;
        return typed_.empty() ? "empty" : (bare ? std::string(typed_) : in_quotes(typed_));
    }

    std::string_view typed_;
    std::string_view what_;
    std::string cure_;
};

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
    return std::find(words.begin(), words.end(), word) != words.end();
}

/// Removes k, M, G or T from the front of `unit`, and returns its power of a thousand.
int take_prefix(std::string_view& unit) {
    const std::size_t place = unit.empty() ? std::string_view::npos : std::string_view("kKmMgGtT").find(unit.front());
    if (place == std::string_view::npos) {
        return 0;
    }
    unit.remove_prefix(1);
    return static_cast<int>(place / 2) + 1;
}

long double power(long double base, int exponent) {
    return std::pow(base, static_cast<long double>(exponent));
}

double finite_double(const typed_value& typed, long double value) {
    if (!(std::abs(value) <= std::numeric_limits<double>::max())) {
        typed.refuse();
    }
    return static_cast<double>(value);
}

double ratio_in(const typed_value& typed) {
    const numeral top = typed.numeral_in(typed.text());
    if (top.rest.empty()) {
        // Rounding twice, through long double, could change the last bit of a value that this program printed.
        double value = finite_double(typed, top.value);
        std::from_chars(top.plain.data(), top.plain.data() + top.plain.size(), value);
        return value;
    }
    if (top.rest == "%") {
        return finite_double(typed, top.value / 100);
    }
    for (const std::string_view divider : {"/", ":", "in "}) {
        if (top.rest.starts_with(divider)) {
            const numeral bottom = typed.numeral_in(top.rest.substr(divider.size()));
            if (bottom.point_may_group) {
                typed.refuse_separator(bottom);
            }
            std::string_view unit = bottom.rest;
            const long double divisor = bottom.value * power(1000, take_prefix(unit));
            if (unit.empty() && divisor != 0) {
                return finite_double(typed, top.value / divisor);
            }
        }
    }
    typed.refuse();
}

std::optional<std::uint64_t> hexadecimal(std::string_view typed) {
    if (!typed.starts_with("0x") && !typed.starts_with("0X")) {
        return std::nullopt;
    }
    std::uint64_t value = 0;
    const auto [end, error] = std::from_chars(typed.data() + 2, typed.data() + typed.size(), value, 16);
    return error == std::errc{} && end == typed.data() + typed.size() ? std::optional(value) : std::nullopt;
}

std::uint64_t decimal_count(const typed_value& typed) {
    const numeral number = typed.numeral_in(typed.text());
    if (number.point_may_group && number.rest.empty()) {
        typed.refuse_separator(number);
    }
    const std::string word = lower(number.rest);
    std::string_view unit = word == "million" ? "M" : std::string_view(word);
    const long double value = number.value * power(1000, take_prefix(unit));
    const long double whole = std::round(value);
    // 1.1M is whole, though 1.1 has no exact binary form.
    if (!unit.empty() || !(whole >= 0 && whole < 0x1p64L) || std::abs(value - whole) > whole * 0x1p-62L) {
        typed.refuse();
    }
    return static_cast<std::uint64_t>(whole);
}

std::optional<long double> nanoseconds_in(std::string_view unit) {
    struct time_unit {
        long double nanoseconds;
        std::array<std::string_view, 5> names;
    };
    static constexpr std::array<time_unit, 8> units{{
        {1, {"ns", "nsec", "nanosecond"}},
        {1e3L, {"us", "µs", "μs", "usec", "microsecond"}},
        {1e6L, {"ms", "msec", "millisecond"}},
        {1e9L, {"s", "sec", "second"}},
        {60e9L, {"m", "min", "minute"}},
        {3600e9L, {"h", "hr", "hour"}},
        {86400e9L, {"d", "day"}},
        {604800e9L, {"w", "week"}},
    }};
    const std::string word = lower(unit);
    for (const time_unit& known : units) {
        for (const std::string_view name : known.names) {
            if (!name.empty() && (word == name || (name.size() > 1 && word == std::string(name) + "s"))) {
                return known.nanoseconds;
            }
        }
    }
    return std::nullopt;
}

}  // namespace

double parse_number(std::string_view typed, std::string_view what) {
    return ratio_in({typed, what, "a number, such as 0.5, 1e6, 1% or 1/100"});
}

double parse_probability(std::string_view typed, std::string_view what, bool zero_allowed) {
    const typed_value given(typed, what,
                            fmt::format("a probability in {}0, 1], such as 0.01 or 1/100", zero_allowed ? '[' : '('));
    const double value = ratio_in(given);
    if (value < 0 || value > 1 || (value == 0 && !zero_allowed)) {
        given.refuse();
    }
    return std::abs(value);
}

std::uint64_t parse_count(std::string_view typed, std::string_view what, std::uint64_t least, std::uint64_t most) {
    const typed_value given(typed, what, fmt::format("a whole number from {} to {}", least, most));
    const auto in_hexadecimal = hexadecimal(given.text());
    const std::uint64_t value = in_hexadecimal ? *in_hexadecimal : decimal_count(given);
    if (value < least || value > most) {
        given.refuse();
    }
    return value;
}

double parse_bit_rate(std::string_view typed, std::string_view what) {
    const typed_value given(typed, what, "bits a second, such as 10G, 2.5 Gbps or 1e10");
    const numeral number = given.numeral_in(given.text());
    std::string_view unit = number.rest;
    const long double value = number.value * power(1000, take_prefix(unit));
    if (is_one_of(unit, {"B", "Bps", "B/s"})) {
        given.refuse_as_either("bits a second (as in 10 Gbit/s)", "bytes (multiply by 8)");
    }
    const bool in_bits = is_one_of(lower(unit), {"", "b", "bps", "b/s", "bit", "bits", "bit/s", "bits/s", "be", "e"});
    if (!in_bits || value < 1 || number.rest == "e" || number.rest == "E") {
        given.refuse();
    }
    return finite_double(given, value);
}

std::uint64_t parse_bytes(std::string_view typed, std::string_view what) {
    const typed_value given(typed, what, "a size in bytes, such as 4096, 2MiB or 500 MB");
    const numeral number = given.numeral_in(given.text());
    const std::string word = lower(number.rest);
    std::string_view unit = word;
    const int prefix = take_prefix(unit);
    if (prefix == 0 && number.point_may_group) {
        given.refuse_separator(number);
    }
    const bool binary = prefix > 0 && is_one_of(unit, {"i", "ib"});
    const long double value = number.value * power(binary ? 1024 : 1000, prefix);
    const bool in_range = value == 0 || (value >= 1 && value < 0x1p63L);
    if (!in_range || !(binary || is_one_of(unit, {"", "b", "byte", "bytes"}))) {
        given.refuse();
    }
    return static_cast<std::uint64_t>(std::round(value));
}

std::chrono::duration<double> parse_duration(std::string_view typed, std::string_view what) {
    const typed_value given(typed, what, "a time, such as 200ns, 30s, 5m or 7 days");
    long double nanoseconds = 0;
    std::string_view rest = given.text();
    do {  // Once for each part of "1h 30m".
        const bool first = rest.size() == given.text().size();
        const numeral number = given.numeral_in(rest);
        const std::size_t next = std::min(number.rest.find_first_of("0123456789.,"), number.rest.size());
        const std::string_view unit = trim(number.rest.substr(0, next));
        if (unit == "M") {
            given.refuse_as_either("minutes (as in 5m)", "months (as in 30d)");
        }
        const auto scale = first && number.rest.empty() ? 1e9L : nanoseconds_in(unit);
        if (!scale || number.value < 0) {
            given.refuse();
        }
        nanoseconds += number.value * *scale;
        rest = number.rest.substr(next);
    } while (!rest.empty());
    return std::chrono::duration<double>(finite_double(given, nanoseconds / 1e9L));
}

}  // namespace flowcensus::text
