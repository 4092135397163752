#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>

#include "base/posix/page_array.hpp"
#include "base/prefetch.hpp"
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

    /// Whether the record has the key and the protocol of `packet`. It has no branch for mixed traffic to mislead, so
    /// a caller that has no IPv6 saves time by saying so.
    template <bool MayBeIpv6 = true>
    [[nodiscard, gnu::always_inline]] bool matches(slot at, const packet::segment& packet) const {
        const flow_state& flow = (*this)[at];
        const flow_key& key = packet.key;
        std::uint64_t difference = (flow.hosts ^ hosts_of(key)) | (flow.ports_and_scope ^ ports_and_scope_of(key)) |
                                   ((flow.first.flags() & flow_state::udp) ^ (packet.tcp.udp() ? flow_state::udp : 0));
        if constexpr (MayBeIpv6) {
            static constexpr flow_detail zeros{};
            const std::array<const flow_detail*, 2> either{&zeros, &detail(at)};
            const flow_detail& rest = *either[key.ipv6() ? 1 : 0];
            difference |= rest_differs(rest.src_rest, key.src) | rest_differs(rest.dst_rest, key.dst);
        }
        return difference == 0;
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
        prefetch(&(*this)[std::min(next(), capacity_ - 1)]);
        return at;
    }

    void release(slot at) {
        cohorts_[at] = 0;
        hashes_[at] = free_;
        free_ = at;
        --used_;
    }

private:
    union line {
        flow_state state;
        flow_detail detail;
    };

    static constexpr std::size_t rest_bytes = sizeof(flow_detail::src_rest);

    template <class Word>
    static Word word_at(const void* bytes, std::size_t offset = 0) {
        Word word = 0;
        std::memcpy(&word, static_cast<const char*>(bytes) + offset, sizeof word);
        return word;
    }

    static std::uint64_t hosts_of(const flow_key& key) {
        return std::uint64_t{word_at<std::uint32_t>(&key.dst)} << 32U | word_at<std::uint32_t>(&key.src);
    }

    static std::uint64_t ports_and_scope_of(const flow_key& key) {
        return word_at<std::uint64_t>(&key, offsetof(flow_key, sport_be));
    }

    static std::uint64_t rest_differs(const std::array<std::uint8_t, rest_bytes>& rest,
                                      const std::array<std::uint8_t, 16>& address) {
        return (word_at<std::uint64_t>(&rest) ^ word_at<std::uint64_t>(&address, 4)) |
               (word_at<std::uint32_t>(&rest, 8) ^ word_at<std::uint32_t>(&address, 12));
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
