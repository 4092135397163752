#include "bins/storage/bin_name.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <ctime>

#include "bins/flow_csv.hpp"

namespace flowcensus::bins {
namespace {

constexpr std::size_t longest_safe_name = 64;
constexpr std::string_view temporary_suffix = ".tmp";

bool is_ascii_digit(char c) {
    return c >= '0' && c <= '9';
}

bool is_ascii_alphanumeric(char c) {
    return is_ascii_digit(c) || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

/// FNV-1a. It is part of file names, so it must be the same in every build, which std::hash is not.
std::uint64_t name_hash(std::string_view name) {
    std::uint64_t hash = 0xcbf29ce484222325;
    for (const char c : name) {
        hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
    }
    return hash;
}

std::string compact_utc(std::int64_t seconds) {
    const std::time_t time = seconds;
    std::tm utc{};
    gmtime_r(&time, &utc);
    return fmt::format("{:04}{:02}{:02}T{:02}{:02}{:02}Z", utc.tm_year + 1900, utc.tm_mon + 1, utc.tm_mday, utc.tm_hour,
                       utc.tm_min, utc.tm_sec);
}

/// Removes "_FIELD" from the end of `stem`, and says whether it was there and made only of `allowed` characters.
bool drop_last_field(std::string_view& stem, bool (*allowed)(char)) {
    const std::size_t mark = stem.rfind('_');
    if (mark == std::string_view::npos) {
        return false;
    }
    const std::string_view field = stem.substr(mark + 1);
    stem = stem.substr(0, mark);
    return !field.empty() && std::all_of(field.begin(), field.end(), allowed);
}

}  // namespace

const std::vector<std::string>& row_file_suffixes() {
    // Never destroyed, as a thread that a hung disk holds can outlive main().
    static const auto* const suffixes = [] {
        auto* all = new std::vector<std::string>;
        for (const row_file_traits& file : row_files) {
            all->emplace_back(file.suffix);
            all->push_back(all->back() + std::string(zstd_suffix));
        }
        return all;
    }();
    return *suffixes;
}

std::string file_safe_name(std::string_view probe) {
    std::string safe(probe.substr(0, longest_safe_name));
    for (std::size_t i = 0; i < safe.size(); ++i) {
        // A leading point would hide the file, and a leading dash would make it an option.
        if (!is_ascii_alphanumeric(safe[i]) && (i == 0 || (safe[i] != '.' && safe[i] != '-'))) {
            safe[i] = '_';
        }
    }
    return safe == probe && !safe.empty() ? safe : fmt::format("{}+{:016x}", safe, name_hash(probe));
}

std::string stem_of(const bin_identity& bin) {
    std::string run = bin.run.empty() ? "0" : bin.run;
    std::replace_if(
        run.begin(), run.end(), [](char c) { return !is_ascii_alphanumeric(c); }, '0');
    return fmt::format("{}_{}_{}_{:06}", file_safe_name(bin.probe), compact_utc(bin.start), run, bin.sequence);
}

std::optional<std::string_view> own_stem(std::string_view file_name, std::string_view safe_name,
                                         std::string_view suffix) {
    if (!file_name.ends_with(suffix)) {
        return std::nullopt;
    }
    const std::string_view stem = file_name.substr(0, file_name.size() - suffix.size());
    std::string_view probe = stem;
    const bool well_formed = drop_last_field(probe, is_ascii_digit) && drop_last_field(probe, is_ascii_alphanumeric) &&
                             probe.ends_with('Z') &&
                             drop_last_field(probe, [](char c) { return is_ascii_digit(c) || c == 'T' || c == 'Z'; });
    return well_formed && probe == safe_name ? std::optional(stem) : std::nullopt;
}

std::string temporary_name(std::string_view file_name) {
    return fmt::format(".{}{}", file_name, temporary_suffix);
}

std::optional<std::string_view> name_behind_temporary(std::string_view hidden_name) {
    if (!hidden_name.starts_with('.') || !hidden_name.substr(1).ends_with(temporary_suffix)) {
        return std::nullopt;
    }
    return hidden_name.substr(1, hidden_name.size() - 1 - temporary_suffix.size());
}

}  // namespace flowcensus::bins
