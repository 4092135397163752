// The SPECs and lists that distribution.hpp declares.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <optional>

#include "analysis/distribution/distribution.hpp"
#include "analysis/distribution/histogram_file.hpp"
#include "base/text/quantity.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"

namespace flowcensus::analysis {
namespace {

std::vector<std::string_view> split_list(std::string_view typed, std::string_view separators) {
    typed = text::trim(typed);
    if (typed.size() >= 2 && std::string_view("[({").find(typed.front()) != std::string_view::npos &&
        std::string_view("])}").find(typed.back()) != std::string_view::npos) {
        typed = text::trim(typed.substr(1, typed.size() - 2));
    }
    if (typed.find(';') != std::string_view::npos) {
        separators = ";";
    }
    const bool at_spaces = typed.find_first_of(separators) == std::string_view::npos;
    std::vector<std::string_view> items;
    while (!typed.empty()) {
        const std::size_t end = std::min(typed.find_first_of(at_spaces ? " \t\n" : separators), typed.size());
        items.push_back(text::trim(typed.substr(0, end)));
        typed = text::trim(typed.substr(std::min(end + 1, typed.size())));
    }
    return items;
}

/// What follows a distribution's name: values in the order of its form, or NAME=VALUE.
class spec_values {
public:
    spec_values(std::string_view typed, std::string place, std::string_view form)
        : items_(split_list(typed, ",:")), place_(std::move(place)), form_(form) {}

    std::optional<std::string_view> named(std::string_view name) {
        return take([name](std::string_view item) {
            const std::size_t equals = item.find('=');
            return equals != std::string_view::npos && text::same_word(text::trim(item.substr(0, equals)), name);
        });
    }

    std::optional<std::string_view> next(std::string_view name) {
        const auto value = named(name);
        return value ? value : take([](std::string_view item) { return item.find('=') == std::string_view::npos; });
    }

    [[nodiscard]] double above(double bound, std::string_view name, std::optional<std::string_view> typed) const {
        if (!typed) {
            refuse(fmt::format("{} is missing", name));
        }
        const double value = text::parse_number(*typed, fmt::format("{}: {}", place_, name));
        if (value <= bound) {
            refuse(fmt::format("{} must be above {}", name, bound));
        }
        return value;
    }

    std::uint64_t size(std::string_view name, std::uint64_t least, std::optional<std::uint64_t> otherwise = {}) {
        if (const auto typed = next(name)) {
            return text::parse_count(*typed, fmt::format("{}: {}", place_, name), least, largest_flow);
        }
        if (!otherwise) {
            refuse(fmt::format("{} is missing", name));
        }
        return *otherwise;
    }

    void expect_no_more() const {
        if (!items_.empty()) {
            refuse(fmt::format("{} is not expected", text::in_quotes(items_.front())));
        }
    }

    [[noreturn]] void refuse(std::string_view why) const {
        throw text::usage_error(fmt::format("{}: {}; give {}", place_, why, form_));
    }

private:
    std::optional<std::string_view> take(const auto& wanted) {
        const auto found = std::ranges::find_if(items_, wanted);
        if (found == items_.end()) {
            return std::nullopt;
        }
        const std::string_view value = found->substr(found->find('=') + 1);
        items_.erase(found);
        return value;
    }

    std::vector<std::string_view> items_;
    std::string place_;
    std::string_view form_;
};

/// `decay(a, b)` is ln(ccdf(a) / ccdf(b)). Sizes under 16,384 are exact, and larger ones share ranges 0.1% wide.
std::vector<size_range> decaying_ranges(std::uint64_t largest, const auto& decay) {
    std::vector<size_range> ranges;
    for (std::uint64_t first = 1; first <= largest; first = ranges.back().last + 1) {
        const std::uint64_t last = std::min(largest, first < 16384 ? first : first + first / 1024);
        const auto from = static_cast<double>(first);
        const double tail = std::exp(-decay(1.0, from));
        if (tail == 0) {
            break;
        }
        ranges.push_back({first, last, tail * -std::expm1(-decay(from, static_cast<double>(last + 1)))});
    }
    return ranges;
}

std::vector<size_range> exponential_ranges(double rate, std::uint64_t largest) {
    return decaying_ranges(largest, [rate](double a, double b) { return rate * (b - a); });
}

std::vector<size_range> pareto_from(spec_values& values) {
    const double alpha = values.above(1e-9, "alpha", values.next("alpha"));
    return decaying_ranges(values.size("max", 1, 1'000'000),
                           [alpha](double a, double b) { return alpha * std::log1p((b - a) / a); });
}

std::vector<size_range> geometric_from(spec_values& values) {
    const double mean = values.above(0, "mean", values.next("mean"));
    if (mean < 1) {
        values.refuse("the mean size must be 1 or more");
    }
    constexpr double means_to_cover = 45;  // exp(-45) is under 2^-64, so no draw would go further.
    const double reach = std::min(std::ceil(means_to_cover * mean), static_cast<double>(largest_flow));
    const std::uint64_t largest = values.size("max", 1, static_cast<std::uint64_t>(reach));
    return mean == 1 ? std::vector<size_range>{{1, 1, 1}} : exponential_ranges(-std::log1p(-1 / mean), largest);
}

/// The mean of the truncated distribution falls with the rate, from (largest + 1) / 2 to 1.
double rate_for_mean(double mean, double largest) {
    double low = 1e-7 / largest;
    double high = 50;
    for (int step = 0; step < 100; ++step) {
        const double rate = std::sqrt(low * high);
        (-1 / std::expm1(-rate) - largest / std::expm1(rate * largest) > mean ? low : high) = rate;
    }
    return low;
}

std::vector<size_range> exponential_from(spec_values& values) {
    if (const auto typed = values.named("mean")) {
        const double mean = values.above(1, "mean", typed);
        const std::uint64_t largest = values.size("max", 2);
        if (2 * mean > static_cast<double>(largest + 1)) {
            values.refuse("the mean must be at most (max + 1) / 2");
        }
        return exponential_ranges(rate_for_mean(mean, static_cast<double>(largest)), largest);
    }
    const auto named = values.named("rate");
    const double rate = values.above(1e-100, "rate", named ? named : values.next("rate"));
    if (rate > 1 && !named) {
        values.refuse("a rate above 1 may be meant as a mean, so write rate= or mean= before it");
    }
    return exponential_ranges(rate, values.size("max", 1));
}

std::vector<size_range> fixed_from(spec_values& values) {
    const std::uint64_t size = values.size("size", 1);
    return {{size, size, 1}};
}

std::vector<size_range> uniform_from(spec_values& values) {
    const std::uint64_t least = values.size("min", 1);
    return {{least, values.size("max", least), 1}};
}

struct named_distribution {
    std::array<std::string_view, 6> spellings;
    std::string_view form;
    std::vector<size_range> (*ranges)(spec_values&);
};

constexpr std::array<named_distribution, 5> named_distributions{{
    {{"pareto"}, "pareto:ALPHA[,MAX], such as pareto:1.2", pareto_from},
    {{"geometric", "geom"}, "geometric:MEAN[,MAX], such as geometric:10", geometric_from},
    {{"exponential", "exp", "truncated_exponential", "truncated_exp", "truncexp", "texp"},
     "exponential:RATE,MAX or exponential:mean=MEAN,MAX, such as exponential:0.05,50",
     exponential_from},
    {{"fixed", "constant"}, "fixed:SIZE, such as fixed:10", fixed_from},
    {{"uniform"}, "uniform:MIN,MAX, such as uniform:1,100", uniform_from},
}};

bool spelled_as(std::string_view word, std::span<const std::string_view> spellings) {
    return !word.empty() &&
           std::ranges::any_of(spellings, [word](std::string_view known) { return text::same_word(word, known); });
}

}  // namespace

std::vector<double> parse_shares(std::string_view typed, std::string_view what) {
    std::vector<double> shares;
    for (const std::string_view item : split_list(typed, ",")) {
        const std::string place = fmt::format("{}: the share of size {}", what, shares.size() + 1);
        shares.push_back(text::parse_number(item, place));
        if (shares.back() < 0) {
            throw text::usage_error(fmt::format("{} is {}; give 0 or more", place, text::in_quotes(item)));
        }
    }
    if (std::ranges::none_of(shares, [](double share) { return share > 0; })) {
        throw text::usage_error(
            fmt::format("{} has no flows; give the shares of sizes 1, 2, 3..., such as 0.5,0.3,0.2", what));
    }
    return shares;
}

distribution parse_distribution(std::string_view spec, std::string_view what) {
    const std::string name(spec);
    std::error_code absent;
    if (std::filesystem::exists(name, absent) && !std::filesystem::is_directory(name, absent)) {
        return read_histogram_file(name);
    }
    spec = text::trim(spec);
    const std::size_t word_end = std::min(spec.find_first_of(":=("), spec.size());
    const std::string_view word = text::trim(spec.substr(0, word_end));
    const std::string_view rest = spec.substr(word_end + (word_end < spec.size() && spec[word_end] != '(' ? 1 : 0));

    for (const named_distribution& known : named_distributions) {
        if (spelled_as(word, known.spellings)) {
            spec_values values(rest, fmt::format("{} {}", what, text::in_quotes(spec)), known.form);
            std::vector<size_range> ranges = known.ranges(values);
            values.expect_no_more();
            return {std::move(ranges), name};
        }
    }
    if (spelled_as(word, std::to_array<std::string_view>({"file", "histogram", "hist", "csv"}))) {
        return read_histogram_file(rest);
    }
    if (spelled_as(word, std::to_array<std::string_view>({"list", "theta", "shares"}))) {
        return distribution::of_weights(parse_shares(rest, what), name);
    }
    if (!spec.empty() && spec.find_first_not_of("0123456789.,;eE+-%/ []") == std::string_view::npos &&
        spec.find_first_of(",; ") != std::string_view::npos) {
        return distribution::of_weights(parse_shares(spec, what), name);
    }
    throw text::usage_error(fmt::format("{} {} is neither a file nor a known distribution; give {}", what,
                                        text::in_quotes(spec), distribution_forms));
}

}  // namespace flowcensus::analysis
