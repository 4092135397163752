#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace flowcensus::bins {

/// Identifies a row of a histogram.
struct row_key {
    std::uint64_t high = 0;
    std::uint64_t low = 0;

    friend auto operator<=>(const row_key&, const row_key&) = default;  // NOLINT(modernize-use-nullptr)
};

/// Finds rows of a vector by key, with open addressing: a node-based map costs several times as much for each flow.
class row_index {
public:
    /// The row of `rows` that has `key`, appended as `fresh` if there is none.
    template <typename Row>
    Row& find(std::vector<Row>& rows, row_key key, const Row& fresh) {
        if (2 * used_ >= slots_.size()) {
            grow();
        }
        slot& found = slot_of(key);
        if (found.row == no_row) {
            found = {key, rows.size()};
            ++used_;
            rows.push_back(fresh);
        }
        return rows[found.row];
    }

    void prefetch(row_key key) const {
        if (!slots_.empty()) {
            __builtin_prefetch(&slots_[hash_of(key) & (slots_.size() - 1)]);
        }
    }

private:
    static constexpr std::size_t no_row = SIZE_MAX;
    struct slot {
        row_key key;
        std::size_t row = no_row;
    };

    [[nodiscard]] std::size_t hash_of(row_key key) const {
        const std::uint64_t mixed = (key.high ^ (key.low * salt_)) * 0x9e3779b97f4a7c15ULL;
        return (mixed ^ (mixed >> 32U)) * salt_ >> 32U;
    }

    slot& slot_of(row_key key) {
        for (std::size_t at = hash_of(key);; ++at) {
            slot& candidate = slots_[at & (slots_.size() - 1)];
            if (candidate.row == no_row || candidate.key == key) {
                return candidate;
            }
        }
    }

    void grow() {
        std::vector<slot> old(std::max<std::size_t>(64, 2 * slots_.size()));
        old.swap(slots_);
        // The address is randomised, so a file cannot be made whose rows all collide.
        salt_ = (reinterpret_cast<std::uintptr_t>(slots_.data()) * 0xd6e8feb86659fd93ULL) | 1U;
        for (const slot& moved : old) {
            if (moved.row != no_row) {
                slot_of(moved.key) = moved;
            }
        }
    }

    std::vector<slot> slots_;
    std::size_t used_ = 0;
    std::uint64_t salt_ = 1;
};

}  // namespace flowcensus::bins
