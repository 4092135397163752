#pragma once

#include <fmt/core.h>
#include <simdjson.h>

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "bins/json/bin_json.hpp"

namespace flowcensus::bins {

[[noreturn]] inline void reject_bin(std::string_view why) {
    throw unreadable_bin(fmt::format("damaged: {}", why));
}

/// One JSON object of a summary. A field with a fallback may be missing; unknown fields are passed over.
class json_section {
public:
    json_section(simdjson::dom::element node, std::string name) : name_(std::move(name)) {
        if (node.get(object_) != simdjson::SUCCESS) {
            reject_bin(fmt::format("{} is not a JSON object", name_.empty() ? "it" : name_));
        }
    }

    [[nodiscard]] bool has(std::string_view key) const { return object_[key].error() == simdjson::SUCCESS; }

    template <typename Value>
    [[nodiscard]] Value get(std::string_view key, std::optional<Value> fallback = std::nullopt) const {
        Value value{};
        const simdjson::error_code error = object_[key].get(value);
        if (error == simdjson::NO_SUCH_FIELD && fallback) {
            return *fallback;
        }
        if (error != simdjson::SUCCESS) {
            reject_field(key, error == simdjson::NO_SUCH_FIELD ? "is missing" : "has the wrong type");
        }
        return value;
    }

    template <typename Number>
    [[nodiscard]] Number within(std::string_view key, Number least, Number most,
                                std::optional<Number> fallback = std::nullopt) const {
        const auto value = get<Number>(key, fallback);
        if (value < least || value > most) {
            reject_field(key, fmt::format("is {}, which is out of range", value));
        }
        return value;
    }

    [[nodiscard]] std::uint64_t count(std::string_view key) const {
        return within<std::uint64_t>(key, 0, most_events, 0);
    }

    [[nodiscard]] std::string text(std::string_view key) const {
        return std::string(get<std::string_view>(key).substr(0, longest_string));
    }

    [[nodiscard]] json_section section(std::string_view key) const {
        return {get<simdjson::dom::element>(key), path_of(key)};
    }

    /// Passes each row of a table of whole numbers to `take`, which says whether it is possible.
    template <std::size_t Columns, typename Take>
    void table(std::string_view key, Take take) const {
        std::size_t number = 0;
        for (const simdjson::dom::element node : get<simdjson::dom::array>(key)) {
            ++number;
            std::array<std::uint64_t, Columns> row{};
            if (!read_row(node, row) || !take(row)) {
                reject_bin(fmt::format("row {} of {} is impossible", number, path_of(key)));
            }
        }
    }

private:
    /// Flattened, since GCC otherwise makes a call for each number, which is a third of the time to read a bin.
    [[gnu::flatten, gnu::noinline]] static bool read_row(simdjson::dom::element node, std::span<std::uint64_t> row) {
        simdjson::dom::array cells;
        if (node.get(cells) != simdjson::SUCCESS || cells.size() != row.size()) {
            return false;
        }
        bool sound = true;
        auto next = row.begin();
        for (const simdjson::dom::element cell : cells) {
            sound = cell.get(*next++) == simdjson::SUCCESS && sound;
        }
        return sound;
    }

    static constexpr std::uint64_t most_events = 1ULL << 56U;  ///< Far beyond any link, so that sums cannot overflow.
    static constexpr std::size_t longest_string = 1024;

    [[nodiscard]] std::string path_of(std::string_view key) const {
        return (name_.empty() ? "" : name_ + '.').append(key);
    }

    [[noreturn]] void reject_field(std::string_view key, std::string_view why) const {
        reject_bin(fmt::format("{} {}", path_of(key), why));
    }

    simdjson::dom::object object_;
    std::string name_;
};

}  // namespace flowcensus::bins
