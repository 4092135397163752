#pragma once

#include <algorithm>
#include <cstdint>

#include "base/posix/page_array.hpp"
#include "probe/sampling/flow_hash.hpp"
#include "probe/table/flow_state.hpp"
#include "probe/table/tag_index.hpp"

namespace flowcensus::table {

/// The table's large tier: a fixed number of records, used from the front so that memory follows the busiest moment.
/// Each record's bin and hash are kept apart from it, so that a sweep reads 6 bytes a record instead of 128.
class record_pool {
public:
    record_pool(std::size_t capacity, bool resident)
        : capacity_(static_cast<slot>(capacity)),
          records_(capacity, resident),
          hashes_(capacity, resident),
          bins_(capacity, resident) {}

    flow_state& operator[](slot at) { return records_[at]; }
    const flow_state& operator[](slot at) const { return records_[at]; }
    [[nodiscard]] sampling::hash_value hash_of(slot at) const { return hashes_[at]; }
    [[nodiscard]] std::uint16_t bin_of(slot at) const { return bins_[at]; }

    [[nodiscard]] std::size_t used() const { return used_; }
    [[nodiscard]] std::size_t room() const { return capacity_ - used_; }
    /// No slot from here on has been used.
    [[nodiscard]] slot extent() const { return extent_; }

    /// The slot that take() gives next. There must be room.
    [[nodiscard]] slot next() const { return free_ != no_slot ? free_ : extent_; }

    slot take(std::uint16_t bin, sampling::hash_value hash) {
        const slot at = next();
        if (at == free_) {
            free_ = hashes_[at];
        } else {
            ++extent_;
        }
        ++used_;
        bins_[at] = bin;
        hashes_[at] = hash;
        prefetch(std::min(next(), capacity_ - 1));
        return at;
    }

    void release(slot at) {
        bins_[at] = 0;
        hashes_[at] = free_;
        free_ = at;
        --used_;
    }

    void prefetch(slot at) const {
        const char* record = reinterpret_cast<const char*>(&records_[at]);
        __builtin_prefetch(record);
        __builtin_prefetch(record + 64);
    }

private:
    slot capacity_;
    slot used_ = 0;
    slot extent_ = 0;
    slot free_ = no_slot;
    posix::page_array<flow_state> records_;
    posix::page_array<std::uint32_t> hashes_;  ///< For a vacant slot, the next vacant one.
    posix::page_array<std::uint16_t> bins_;    ///< 0 for a vacant slot.
};

}  // namespace flowcensus::table
