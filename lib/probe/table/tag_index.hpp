#pragma once

#include <tmmintrin.h>

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

#include "base/posix/page_array.hpp"
#include "base/quad.hpp"
#include "base/random.hpp"
#include "probe/packet/segment.hpp"
#include "probe/table/access_budget.hpp"

namespace flowcensus::table {

/// A record's position in the pool.
using slot = std::uint32_t;
inline constexpr slot no_slot = 0xffffffff;

/// Fifteen one-byte tags, 0 where empty.
struct alignas(16) tag_bucket {
    static constexpr unsigned width = 15;

    std::array<std::uint8_t, width> tags;
    std::uint8_t passed;  ///< Keys that found this bucket full and lie further on. It sticks at 255.

    /// A bit for each place that holds `tag`, and one above them if keys have passed. A bucket is one SSE register, so
    /// wider vectors have nothing to add.
    [[nodiscard]] unsigned leads(std::uint8_t tag) const {
        const __m128i all_but_last = _mm_set_epi32(INT32_MIN, 0, 0, 0);
        const __m128i wanted = _mm_shuffle_epi8(_mm_cvtsi32_si128(tag), all_but_last);
        const __m128i all = _mm_load_si128(reinterpret_cast<const __m128i*>(this));
        return _mm_movemask_epi8(_mm_cmpeq_epi8(all, wanted)) ^ 1U << width;
    }
    [[nodiscard]] unsigned matches(std::uint8_t tag) const { return leads(tag) & ((1U << width) - 1); }
};

/// Finds records by key. The tags are the table's small tier: at 1.8 bytes a record they stay in cache, and they
/// answer over 96% of misses in a full table without touching a record.
class tag_index {
public:
    /// Where a key's search starts, and the bits of its hash that it looks for.
    struct address {
        std::uint32_t bucket;
        std::uint32_t bits;  ///< The low byte is the tag. The high bits are kept with the record's number.

        [[nodiscard]] std::uint8_t tag() const { return static_cast<std::uint8_t>(bits); }
    };

    /// A search gives up after this many buckets, so keys chosen to collide cost a bounded time. Chance alone fills
    /// so many in a row less than once in 10^12.
    static constexpr unsigned longest_probe = 16;

    /// Accesses to tags beyond the first `sram_bytes` count as DRAM.
    tag_index(std::size_t records, std::uint64_t seed, std::uint64_t sram_bytes, bool resident)
        : size_(static_cast<std::uint32_t>(records / mean_load + 1)),
          slot_mask_(static_cast<slot>(std::bit_ceil(records) - 1) | 0xffU),
          sram_buckets_(sram_bytes / sizeof(tag_bucket)),
          buckets_(size_, resident),
          slots_(size_, resident) {
        random_stream random(seed, purpose::index);
        for (std::uint64_t& key : keys_) {
            key = random.next();
        }
    }

    [[nodiscard]] address address_of(const flow_key& key) const {
        const auto word = [&](std::size_t i) {
            std::uint64_t value = 0;
            std::memcpy(&value, reinterpret_cast<const char*>(&key) + i * sizeof value, sizeof value);
            return value ^ keys_[i];
        };
        const std::uint64_t hosts = fold(word(0), word(2)) + fold(word(1), word(3));
        const std::uint64_t hash = fold(hosts, word(4));
        const auto bits = static_cast<std::uint32_t>(hash);
        return {static_cast<std::uint32_t>(((hash >> 32U) * size_) >> 32U), bits + ((bits & 0xffU) == 0 ? 1 : 0)};
    }

    /// The slot under `at` that `holds_key` accepts. A record's number and the record count as one DRAM access, as
    /// in a hardware table, where the tag's position is the record's address.
    template <class Predicate>
    [[gnu::always_inline]] slot find(address at, access_counts& accesses, Predicate holds_key) const {
        std::uint32_t b = at.bucket;
        for (unsigned probe = 0; probe < longest_probe; ++probe, b = after(b)) {
            touch(b, accesses);
            for (unsigned places = buckets_[b].matches(at.tag()); places != 0; places &= places - 1) {
                const slot candidate = slots_[b][std::countr_zero(places)] ^ check_of(at);
                ++accesses.dram;
                if (candidate <= slot_mask_ && holds_key(candidate)) [[likely]] {
                    return candidate;
                }
            }
            if (buckets_[b].passed == 0) [[likely]] {
                break;
            }
        }
        return no_slot;
    }

    /// False if there is no room within the longest probe.
    bool insert(address at, slot record, access_counts& accesses) {
        std::uint32_t b = at.bucket;
        for (unsigned probe = 0; probe < longest_probe; ++probe, b = after(b)) {
            touch(b, accesses);
            if (const unsigned vacant = buckets_[b].matches(0); vacant != 0) {
                buckets_[b].tags[std::countr_zero(vacant)] = at.tag();
                slots_[b][std::countr_zero(vacant)] = record | check_of(at);
                count_passing(at.bucket, b, 1);
                return true;
            }
        }
        return false;
    }

    /// `record` must have been inserted under `at`.
    void erase(address at, slot record, access_counts& accesses) {
        for (std::uint32_t b = at.bucket;; b = after(b)) {
            touch(b, accesses);
            for (unsigned places = buckets_[b].matches(at.tag()); places != 0; places &= places - 1) {
                if (slots_[b][std::countr_zero(places)] == (record | check_of(at))) {
                    buckets_[b].tags[std::countr_zero(places)] = 0;
                    slots_[b][std::countr_zero(places)] = 0;
                    count_passing(at.bucket, b, -1);
                    return;
                }
            }
        }
    }

    // A search's first steps, for a batch to take ahead of time.
    [[nodiscard]] const void* tags_of(address at) const { return &buckets_[at.bucket]; }
    [[nodiscard]] const void* numbers_of(address at) const { return &slots_[at.bucket]; }
    /// 0 if the key is not there.
    [[nodiscard]] unsigned leads_of(address at) const { return buckets_[at.bucket].leads(at.tag()); }
    /// The first slot whose hash bits match, or no_slot. `leads` is what leads_of() gave.
    [[nodiscard, gnu::always_inline]] slot likely_slot(address at, unsigned leads) const {
        if (const unsigned place = std::countr_zero(leads | 1U << tag_bucket::width); place < tag_bucket::width) {
            if (const slot first = slots_[at.bucket][place] ^ check_of(at); first <= slot_mask_) [[likely]] {
                return first;
            }
        }
        access_counts uncharged;
        return leads != 0 ? find(at, uncharged, [](slot) { return true; }) : no_slot;
    }
    /// Whether the numbers leave room for enough hash bits that guess_slot() is seldom wrong.
    [[nodiscard]] bool can_guess() const { return slot_mask_ < 1U << 24U; }
    /// A slot in the home bucket whose hash bits match, found without the tags. With no_slot, the key may lie further
    /// on.
    [[nodiscard]] slot guess_slot(address at) const {
        const auto part = [&](std::size_t first) {
            quad numbers;
            std::memcpy(&numbers, &slots_[at.bucket][first], sizeof numbers);
            return numbers ^ check_of(at);
        };
        const slot lowest = lowest_of(lower(lower(part(0), part(4)), lower(part(8), part(12))));
        return lowest <= slot_mask_ ? lowest : no_slot;
    }
    [[nodiscard]] bool in_sram(std::uint32_t bucket) const { return bucket < sram_buckets_; }

private:
    /// Tags a bucket in a full table: 2% of buckets overflow.
    static constexpr std::size_t mean_load = 9;

    /// They rule out nearly every record whose tag matches by chance, without its being read.
    [[nodiscard]] slot check_of(address at) const { return at.bits & ~slot_mask_; }

    [[nodiscard]] std::uint32_t after(std::uint32_t bucket) const { return bucket + 1 == size_ ? 0 : bucket + 1; }

    void touch(std::uint32_t bucket, access_counts& accesses) const {
        ++(in_sram(bucket) ? accesses.sram : accesses.dram);
    }

    void count_passing(std::uint32_t from, std::uint32_t to, int change) {
        for (; from != to; from = after(from)) {
            std::uint8_t& passed = buckets_[from].passed;
            passed = passed == 255 ? passed : static_cast<std::uint8_t>(passed + change);
        }
    }

    std::uint32_t size_;
    slot slot_mask_;
    std::uint64_t sram_buckets_;
    std::array<std::uint64_t, 5> keys_{};
    posix::page_array<tag_bucket> buckets_;
    posix::page_array<std::array<slot, 16>> slots_;  ///< A cache line for each bucket.
};

}  // namespace flowcensus::table
