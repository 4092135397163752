#pragma once

#include <tsl/robin_map.h>

#include <cstdint>
#include <vector>

namespace flowcensus::bins {

/// Identifies a row of a histogram.
struct row_key {
    std::uint64_t high = 0;
    std::uint64_t low = 0;

    friend auto operator<=>(const row_key&, const row_key&) = default;  // NOLINT(modernize-use-nullptr)
};

/// Finds rows of a vector by key. They stay in the order of their arrival, so sums over them do not depend on the hash.
class row_index {
public:
    /// The row of `rows` that has `key`, appended as `fresh` if there is none.
    template <typename Row>
    Row& find(std::vector<Row>& rows, row_key key, const Row& fresh) {
        const auto [place, added] = places_.try_emplace(key, rows.size());
        return added ? rows.emplace_back(fresh) : rows[place->second];
    }

private:
    struct salted_hash {
        /// Its address is randomised, so a file cannot be made whose rows all collide.
        static constexpr char seed = 0;

        std::size_t operator()(row_key key) const {
            const std::uint64_t salt = (reinterpret_cast<std::uintptr_t>(&seed) * 0xd6e8feb86659fd93ULL) | 1U;
            const std::uint64_t mixed = (key.high ^ (key.low * salt)) * 0x9e3779b97f4a7c15ULL;
            return (mixed ^ (mixed >> 32U)) * salt >> 32U;
        }
    };

    tsl::robin_map<row_key, std::size_t, salted_hash> places_;
};

}  // namespace flowcensus::bins
