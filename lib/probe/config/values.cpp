#include "probe/config/values.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <set>

#include "base/text/endpoint.hpp"
#include "base/text/quantity.hpp"
#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"
#include "probe/config/yaml_tree.hpp"

namespace flowcensus::config::values {
namespace {

constexpr std::size_t longest_label = 255;
constexpr std::size_t longest_path = 4095;
constexpr std::size_t most_ports = 32;
constexpr std::uint64_t highest_cpu = 1023;
constexpr std::size_t most_cpus = 128;
constexpr std::int64_t seconds_a_day = 86'400;
constexpr std::int64_t most_days = 3660;

[[noreturn]] void refuse_item(const entry& given, std::string_view item, std::string_view cure) {
    throw text::usage_error(fmt::format("{} is {}; {}", given.what(), text::in_quotes(item), cure));
}

[[noreturn]] void refuse(const entry& given, std::string_view cure) {
    refuse_item(given, given.items.front(), cure);
}

struct unit {
    std::uint64_t size;
    std::string_view name;
};

/// In the first of `units` that leaves no remainder.
shown in_whole_units(std::uint64_t value, std::initializer_list<unit> units) {
    for (const unit& candidate : units) {
        if (value != 0 && value % candidate.size == 0) {
            return {fmt::format("{}{}", value / candidate.size, candidate.name)};
        }
    }
    return {std::to_string(value)};
}

bool is_whole(double value) {
    return std::abs(value - std::round(value)) < 1e-6;
}

std::string path_in(const entry& given, const std::string& item) {
    if (item.empty() || item.size() > longest_path || item.find('\0') != std::string::npos) {
        refuse_item(given, item, fmt::format("give a path of 1 to {} bytes, none of them NUL", longest_path));
    }
    const char* const home = std::getenv("HOME");
    return item.starts_with("~/") && home != nullptr ? home + item.substr(1) : item;
}

void add_cpu_range(const entry& given, std::string_view range, std::vector<unsigned>& cpus) {
    const std::size_t dash = range.find('-', 1);
    const auto first = text::parse_count(range.substr(0, dash), given.what(), 0, highest_cpu);
    const auto last = dash == std::string_view::npos
                          ? first
                          : text::parse_count(range.substr(dash + 1), given.what(), first, highest_cpu);
    if (cpus.size() + (last - first) >= most_cpus) {
        refuse_item(given, range, fmt::format("list at most {} CPUs", most_cpus));
    }
    for (auto cpu = first; cpu <= last; ++cpu) {
        cpus.push_back(static_cast<unsigned>(cpu));
    }
}

}  // namespace

std::uint64_t count::read(const entry& given) const {
    const std::uint64_t value = text::parse_count(given.items.front(), given.what(), least, most);
    if (power_of_two && !std::has_single_bit(value)) {
        refuse(given,
               fmt::format("give a power of two, such as {} or {}", std::bit_floor(value), std::bit_ceil(value)));
    }
    return value;
}

shown count::show(std::uint64_t value) {
    return {std::to_string(value)};
}

bool on_off::read(const entry& given) {
    return text::parse_switch(given.items.front(), given.what());
}

shown on_off::show(bool value) {
    return {value ? "true" : "false"};
}

std::size_t choice::read(const entry& given) const {
    return text::parse_choice(given.items.front(), given.what(), names);
}

bool rate::is_auto(const entry& given) {
    return !given.items.empty() && text::same_word(given.items.front(), "auto");
}

double rate::read(const entry& given) {
    const double value = is_auto(given) ? 1 : text::parse_probability(given.items.front(), given.what());
    if (value < least) {
        refuse(given, "give a probability of at least 1e-9");
    }
    return value;
}

shown rate::show(double value) {
    std::array<char, 400> digits{};  // Readers of YAML 1.1 take 1e-05 for text, so there is no exponent.
    return {{digits.data(), std::to_chars(digits.begin(), digits.end(), value, std::chars_format::fixed).ptr}};
}

double share::read(const entry& given) {
    return text::parse_probability(given.items.front(), given.what(), true);
}

double bit_rate::read(const entry& given) {
    const double value = std::round(text::parse_bit_rate(given.items.front(), given.what()));
    if (value < 1e3 || value > 1e15) {
        refuse(given, "give bits a second from 1k to 1000T, such as 10G");
    }
    return value;
}

shown bit_rate::show(double value) {
    return in_whole_units(static_cast<std::uint64_t>(value), {{1'000'000'000, "G"}, {1'000'000, "M"}});
}

std::uint64_t bytes::read(const entry& given) const {
    const std::uint64_t value = text::parse_bytes(given.items.front(), given.what());
    if (value < least) {
        refuse(given, fmt::format("give at least {} bytes, with a unit such as MiB", least));
    }
    return value;
}

shown bytes::show(std::uint64_t value) {
    return in_whole_units(
        value, {{1'000'000'000, "GB"}, {1U << 30U, "GiB"}, {1U << 20U, "MiB"}, {1'000'000, "MB"}, {1U << 10U, "KiB"}});
}

seconds access_time::read(const entry& given) {
    const double picoseconds = std::round(text::parse_duration(given.items.front(), given.what()).count() * 1e12);
    if (picoseconds < 1 || picoseconds > 1e12) {
        refuse(given, "give a time from 0.001ns to 1s with its unit, such as 100ns");
    }
    return seconds(picoseconds / 1e12);
}

shown access_time::show(seconds value) {
    return {fmt::format("{}ns", std::round(value.count() * 1e12) / 1e3)};
}

std::chrono::microseconds whole_microseconds::read(const entry& given) {
    const double value = text::parse_duration(given.items.front(), given.what()).count() * 1e6;
    if (!is_whole(value) || value < 0.5 || value > 1e6) {
        refuse(given, "give whole microseconds from 1us to 1s with the unit, such as 2ms");
    }
    return std::chrono::microseconds(std::llround(value));
}

shown whole_microseconds::show(std::chrono::microseconds value) {
    return in_whole_units(value.count(), {{1000, "ms"}, {1, "us"}});
}

std::chrono::seconds whole_seconds::read(const entry& given) const {
    const std::string& typed = given.items.front();
    const double value = text::parse_duration(typed, given.what()).count();
    if (!is_whole(value) || value > most_days * seconds_a_day || std::llround(value) < (value > 0 ? 1 : least)) {
        refuse(given, fmt::format("give whole seconds from {} to {} days, such as 60s or 5m", least, most_days));
    }
    if (needs_unit && value > 0 && text::trim(typed).find_last_of("0123456789.") + 1 == text::trim(typed).size()) {
        refuse(given, "give the unit too, as in 30d, 12h or 90s");
    }
    return std::chrono::seconds(std::llround(value));
}

shown whole_seconds::show(std::chrono::seconds value) const {
    return needs_unit ? in_whole_units(value.count(), {{seconds_a_day, "d"}, {3600, "h"}, {1, "s"}})
                      : count::show(value.count());
}

std::optional<std::chrono::seconds> seconds_or_auto::read(const entry& given) {
    return rate::is_auto(given) ? std::nullopt : std::optional(whole_seconds{0}.read(given));
}

shown seconds_or_auto::show(std::optional<std::chrono::seconds> value) {
    return value ? whole_seconds{0}.show(*value) : shown{"auto"};
}

unsigned file_mode::read(const entry& given) {
    std::string_view digits = text::trim(given.items.front());
    digits.remove_prefix(digits.starts_with("0o") ? 2 : 0);
    unsigned mode = 0;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), mode, 8);
    if (error != std::errc{} || end != digits.data() + digits.size() || (mode & ~0666U) != 0 || mode < 0400) {
        refuse(given, "give an octal mode that its owner can read and nobody can execute, such as 0640 or 0600");
    }
    return mode;
}

shown file_mode::show(unsigned value) {
    return {fmt::format("\"{:04o}\"", value)};
}

std::string label::read(const entry& given) {
    const std::string& typed = given.items.front();
    if (typed.empty() || typed.size() > longest_label || !text::is_utf8(typed) ||
        typed.find('\0') != std::string::npos) {
        refuse(given, fmt::format("give 1 to {} bytes of UTF-8 text, none of them NUL", longest_label));
    }
    return typed;
}

shown label::show(const std::string& value) {
    return value.empty() ? shown{} : shown{yaml_string(value)};
}

std::string path::read(const entry& given) {
    return path_in(given, given.items.front());
}

std::vector<std::string> paths::read(const entry& given) {
    std::vector<std::string> found;
    found.reserve(given.items.size());
    for (const std::string& item : given.items) {
        found.push_back(path_in(given, item));
    }
    return found;
}

shown paths::show(const std::vector<std::string>& value) {
    shown items(value.size());
    std::transform(value.begin(), value.end(), items.begin(), yaml_string);
    return items;
}

std::vector<std::string> devices::read(const entry& given) {
    if (given.items.size() > most_ports) {
        throw text::usage_error(
            fmt::format("{} has {} ports; give at most {}", given.what(), given.items.size(), most_ports));
    }
    std::set<std::string> names;
    for (const std::string& item : given.items) {
        const std::string name = item.substr(0, item.find(','));
        if (name.find('=') != std::string::npos) {
            refuse_item(given, item, "inside [ ], quote a device that has arguments: [\"net_af_packet0,iface=eth1\"]");
        }
        if (name.empty() || item.size() > longest_path || text::printable(item) != item) {
            refuse_item(given, item, "give a PCI address such as 0000:3b:00.0, or a DPDK virtual device");
        }
        if (!names.insert(name).second) {
            refuse_item(given, item, "that port is listed twice, so remove one or rename it");
        }
    }
    return given.items;
}

std::vector<unsigned> cpus::read(const entry& given) {
    std::vector<unsigned> found;
    for (std::string_view rest : given.items) {
        while (!rest.empty()) {
            const std::string_view range = rest.substr(0, rest.find(','));
            add_cpu_range(given, text::trim(range), found);
            rest.remove_prefix(std::min(range.size() + 1, rest.size()));
        }
    }
    return found;
}

shown cpus::show(const std::vector<unsigned>& value) {
    shown items(value.size());
    std::transform(value.begin(), value.end(), items.begin(), [](unsigned cpu) { return std::to_string(cpu); });
    return items;
}

std::string listen_address::read(const entry& given) {
    return to_string(text::parse_endpoint(given.items.front(), given.what()));
}

std::string collector_address::read(const entry& given) {
    return to_string(text::parse_transport_endpoint(given.items.front(), given.what()));
}

}  // namespace flowcensus::config::values
