#pragma once

#include <emmintrin.h>

#include <array>
#include <bit>
#include <cstdint>

#include "base/posix/page_array.hpp"
#include "probe/sampling/flow_hash.hpp"

namespace flowcensus::held {

/// A held flow's place in its table, from 1.
using slot = std::uint32_t;
inline constexpr slot no_slot = 0;

/// Finds a held flow by its hash, in one cache line and without a branch. The hash stands for the key: a held flow
/// that meets a million others takes in the packets of one of them once in 4,000 times.
class held_index {
public:
    /// With two flows a bucket, one bucket in a thousand is full.
    held_index(std::uint32_t flows, bool resident) : count_(flows / 2), buckets_(count_, resident) {}

    [[nodiscard]] slot find(sampling::hash_value hash) const {
        const bucket& home = buckets_[home_of(hash)];
        const __m128i wanted = _mm_set1_epi32(static_cast<int>(hash));
        const auto* hashes = reinterpret_cast<const __m128i*>(home.hashes.data());
        const __m128i equal = _mm_packs_epi32(_mm_cmpeq_epi32(hashes[0], wanted), _mm_cmpeq_epi32(hashes[1], wanted));
        const auto places = static_cast<unsigned>(_mm_movemask_epi8(equal));
        return home.slots[std::countr_zero(places | 1U << 15U) / 2] & -slot{places != 0};
    }

    /// Returns false if the flow's bucket is full.
    bool insert(sampling::hash_value hash, slot flow) { return replace(hash, no_slot, hash, flow); }
    void erase(sampling::hash_value hash, slot flow) { replace(hash, flow, 0, no_slot); }

private:
    static constexpr std::size_t ways = 8;

    struct alignas(64) bucket {
        std::array<sampling::hash_value, ways> hashes;
        std::array<slot, ways> slots;
    };

    [[nodiscard]] std::size_t home_of(sampling::hash_value hash) const { return hash * count_ >> 32U; }

    bool replace(sampling::hash_value hash, slot old_slot, sampling::hash_value new_hash, slot new_slot) {
        bucket& home = buckets_[home_of(hash)];
        for (std::size_t way = 0; way < ways; ++way) {
            if (home.slots[way] == old_slot) {
                home.hashes[way] = new_hash;
                home.slots[way] = new_slot;
                return true;
            }
        }
        return false;
    }

    std::uint64_t count_;
    posix::page_array<bucket> buckets_;
};

}  // namespace flowcensus::held
