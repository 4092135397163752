#include "base/text/utc_time.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <ctime>
#include <optional>

#include "base/text/quantity.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"

namespace flowcensus::text {
namespace {

/// Seconds east of UTC, from what follows the time of day.
std::optional<long> zone_offset(std::string_view rest) {
    if (rest.starts_with('.') || rest.starts_with(',')) {
        rest.remove_prefix(std::min(rest.size(), rest.find_first_not_of("0123456789", 1)));
    }
    const std::string zone = lower(trim(rest));
    if (zone.empty() || zone == "z" || zone == "utc" || zone == "gmt") {
        return 0;
    }
    std::tm fields{};
    const char* end = strptime(zone.c_str(), "%z", &fields);
    return end != nullptr && *end == '\0' ? std::optional(fields.tm_gmtoff) : std::nullopt;
}

std::optional<std::int64_t> calendar_time(std::string typed) {
    constexpr std::array forms{"%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M",
                               "%Y-%m-%d %H:%M",    "%Y-%m-%d",          "%Y%m%dT%H%M%S"};
    if (const std::size_t at = typed.find('t'); at <= 10) {
        typed[at] = 'T';
    }
    for (const char* form : forms) {
        std::tm fields{};
        const char* end = strptime(typed.c_str(), form, &fields);
        const std::optional<long> offset = end != nullptr ? zone_offset(end) : std::nullopt;
        const int day = fields.tm_mday;
        const std::int64_t seconds = timegm(&fields);
        // timegm() turns 30 February into March, and strptime() takes 31-01-24 for the year 31.
        if (offset && fields.tm_mday == day && fields.tm_year >= 0) {
            return seconds - *offset;
        }
    }
    return std::nullopt;
}

/// now, -1h or now-1h.
std::optional<std::int64_t> time_before_now(std::string_view typed, std::string_view what) {
    const bool names_now = lower(typed).starts_with("now");
    const std::string_view rest = trim(typed.substr(names_now ? 3 : 0));
    if (!rest.starts_with('-')) {
        return names_now && rest.empty() ? std::optional(std::time(nullptr)) : std::nullopt;
    }
    return std::time(nullptr) - std::llround(std::clamp(parse_duration(rest.substr(1), what).count(), 0.0, 1e12));
}

}  // namespace

std::int64_t parse_time(std::string_view typed, std::string_view what) {
    std::string_view bare = trim(typed);
    bare.remove_prefix(bare.starts_with('@') ? 1 : 0);
    std::int64_t seconds = 0;
    const auto [end, error] = std::from_chars(bare.data(), bare.data() + bare.size(), seconds);
    const std::string_view fraction = bare.substr(end - bare.data());
    if (error == std::errc{} &&
        (fraction.empty() ||
         (fraction[0] == '.' && fraction.find_first_not_of("0123456789", 1) == std::string_view::npos))) {
        return seconds;
    }
    if (const auto found = calendar_time(std::string(bare))) {
        return *found;
    }
    if (const auto found = time_before_now(bare, what)) {
        return *found;
    }
    throw usage_error(
        fmt::format("{} is {}; give a UTC time such as 2024-01-31 or 2024-01-31T23:59:00Z, epoch seconds, or a time "
                    "ago such as -1h",
                    what, in_quotes(typed)));
}

std::string format_time(std::int64_t epoch_seconds) {
    const std::time_t seconds = epoch_seconds;
    std::tm fields{};
    std::array<char, 40> text{};
    if (gmtime_r(&seconds, &fields) == nullptr) {
        return std::to_string(epoch_seconds);
    }
    return {text.data(), std::strftime(text.data(), text.size(), "%Y-%m-%dT%H:%M:%SZ", &fields)};
}

}  // namespace flowcensus::text
