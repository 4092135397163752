#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>

#include "base/posix/page_array.hpp"
#include "probe/sampling/flow_hash.hpp"
#include "probe/table/flow_state.hpp"
#include "probe/table/tag_index.hpp"

namespace flowcensus::table {

/// The table's large tier: a fixed number of records, used from the front so that memory follows the busiest moment.
/// Each record's cohort and hash are kept apart from it, so that a sweep reads 6 bytes a record instead of 64.
class record_pool {
public:
    /// Where every flow needs its second line, the two lie side by side and share a page. Otherwise the second lines
    /// lie apart, and take no memory until a flow needs one.
    explicit record_pool(const table_options& options)
        : capacity_(static_cast<slot>(options.capacity)),
          stride_(options.infers ? 2 : 1),
          lines_(options.capacity * stride_, options.resident),
          lines_apart_(options.infers ? 1 : options.capacity, false),
          details_(options.infers ? lines_.data() + 1 : lines_apart_.data()),
          hashes_(options.capacity, options.resident),
          cohorts_(options.capacity, options.resident) {}

    flow_state& operator[](slot at) { return lines_[at * stride_].state; }
    const flow_state& operator[](slot at) const { return lines_[at * stride_].state; }
    flow_detail& detail(slot at) { return details_[at * stride_].detail; }
    [[nodiscard]] const flow_detail& detail(slot at) const { return details_[at * stride_].detail; }
    [[nodiscard]] sampling::hash_value hash_of(slot at) const { return hashes_[at]; }
    [[nodiscard]] cohort_id cohort_of(slot at) const { return cohorts_[at]; }
    void set_cohort(slot at, cohort_id owner) { cohorts_[at] = owner; }

    /// Starts a record afresh, with the key of `packet`.
    flow_state& reset(slot at, const packet::segment& packet) {
        const flow_key& key = packet.key;
        if (key.ipv6()) {
            std::memcpy(detail(at).src_rest.data(), &key.src[4], rest_bytes);
            std::memcpy(detail(at).dst_rest.data(), &key.dst[4], rest_bytes);
        }
        const flagged_time first(0, packet.tcp.udp() ? flow_state::udp : 0);
        return (*this)[at] = {hosts_of(key), ports_and_scope_of(key), first};
    }

    /// Whether the record has the key and the protocol of `packet`.
    [[nodiscard, gnu::always_inline]] bool matches(slot at, const packet::segment& packet) const {
        const flow_state& flow = (*this)[at];
        const flow_key& key = packet.key;
        const std::uint64_t other_protocol = flow.first.has(flow_state::udp) != packet.tcp.udp() ? 1 : 0;
        if (((flow.hosts ^ hosts_of(key)) | (flow.ports_and_scope ^ ports_and_scope_of(key)) | other_protocol) != 0) {
            return false;
        }
        return !key.ipv6() || (std::memcmp(detail(at).src_rest.data(), &key.src[4], rest_bytes) == 0 &&
                               std::memcmp(detail(at).dst_rest.data(), &key.dst[4], rest_bytes) == 0);
    }

    [[nodiscard]] flow_key key_of(slot at) const {
        const flow_state& flow = (*this)[at];
        const std::array<std::uint64_t, 5> words{flow.hosts & UINT32_MAX, 0, flow.hosts >> 32U, 0,
                                                 flow.ports_and_scope};
        auto key = std::bit_cast<flow_key>(words);
        if (key.ipv6()) {
            std::memcpy(&key.src[4], detail(at).src_rest.data(), rest_bytes);
            std::memcpy(&key.dst[4], detail(at).dst_rest.data(), rest_bytes);
        }
        return key;
    }

    [[nodiscard]] std::size_t used() const { return used_; }
    [[nodiscard]] std::size_t room() const { return capacity_ - used_; }
    /// No slot from here on has been used.
    [[nodiscard]] slot extent() const { return extent_; }

    /// The slot that take() gives next. There must be room.
    [[nodiscard]] slot next() const { return free_ != no_slot ? free_ : extent_; }

    slot take(cohort_id owner, sampling::hash_value hash) {
        const slot at = next();
        if (at == free_) {
            free_ = hashes_[at];
        } else {
            ++extent_;
        }
        ++used_;
        cohorts_[at] = owner;
        hashes_[at] = hash;
        prefetch(std::min(next(), capacity_ - 1));
        return at;
    }

    void release(slot at) {
        cohorts_[at] = 0;
        hashes_[at] = free_;
        free_ = at;
        --used_;
    }

    void prefetch(slot at) const { __builtin_prefetch(&(*this)[at]); }
    void prefetch_detail(slot at) const { __builtin_prefetch(&detail(at)); }

private:
    union line {
        flow_state state;
        flow_detail detail;
    };

    static constexpr std::size_t rest_bytes = sizeof(flow_detail::src_rest);

    static std::uint64_t hosts_of(const flow_key& key) {
        std::uint32_t src = 0;
        std::uint32_t dst = 0;
        std::memcpy(&src, key.src.data(), sizeof src);
        std::memcpy(&dst, key.dst.data(), sizeof dst);
        return std::uint64_t{dst} << 32U | src;
    }

    static std::uint64_t ports_and_scope_of(const flow_key& key) {
        std::uint64_t word = 0;
        std::memcpy(&word, reinterpret_cast<const char*>(&key) + offsetof(flow_key, sport_be), sizeof word);
        return word;
    }

    slot capacity_;
    slot used_ = 0;
    slot extent_ = 0;
    slot free_ = no_slot;
    std::size_t stride_;
    posix::page_array<line> lines_;
    posix::page_array<line> lines_apart_;
    line* details_;
    posix::page_array<std::uint32_t> hashes_;  ///< For a vacant slot, the next vacant one.
    posix::page_array<cohort_id> cohorts_;     ///< 0 for a vacant slot.
};

}  // namespace flowcensus::table
