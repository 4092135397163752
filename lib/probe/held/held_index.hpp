#pragma once

#include <bit>
#include <cstdint>
#include <cstring>

#include "base/posix/page_array.hpp"
#include "base/quad.hpp"
#include "probe/sampling/classification.hpp"

namespace flowcensus::held {

/// A held flow's place in its table, from 1.
using slot = std::uint32_t;
inline constexpr slot no_slot = 0;

/// Finds a held flow by its hash, in half a cache line and without a branch. The hash's high bits choose a bucket, and
/// its low bits share a word with the slot. Together some 30 bits stand for the key: a held flow that meets a million
/// others takes in the packets of one of them once in 1,000 times.
class held_index {
public:
    /// With two flows a bucket, one bucket in a thousand is full.
    held_index(std::uint32_t flows, bool resident)
        : slot_bits_(std::bit_width(flows)),
          home_shift_(33 - std::bit_width(flows - 1)),
          buckets_(std::bit_ceil(flows) / 2, resident) {}

    /// Sets the slots of `frames`, to no_slot where a flow is not held, and returns the frames that are. It takes four
    /// at a time, so it may set the slots of other frames too.
    sampling::frame_mask find(const sampling::per_frame<sampling::hash_value>& hashes, sampling::frame_mask frames,
                              sampling::per_frame<slot>& slots) const {
        const bucket* const buckets = buckets_.data();
        const unsigned home_shift = home_shift_;
        const unsigned slot_bits = slot_bits_;
        const quad slot_mask = quad{} + ((1U << slot_bits) - 1);
        for (int i = std::countr_zero(frames) / 4 * 4, end = 64 - std::countl_zero(frames); i < end; i += 4) {
            quad wanted;
            std::memcpy(&wanted, &hashes[i], sizeof wanted);
            // Less the word for slot 1, a flow's word is its bucket's lowest: the others are far off, or wrap round.
            const quad first = (wanted << slot_bits) + 1;
            const auto half_of = [&](int lane) {
                const bucket& home = buckets[hashes[i + lane] >> home_shift];
                return lower(home.halves[0] - first[lane], home.halves[1] - first[lane]);
            };
            const quad lowest = lowest_of_each(half_of(0), half_of(1), half_of(2), half_of(3));
            const quad found = (lower(lowest, slot_mask) + 1) & slot_mask;
            std::memcpy(&slots[i], &found, sizeof found);
        }
        return frames & ~sampling::frames_equal(slots, no_slot);
    }

    /// Returns false if the flow's bucket is full.
    bool insert(sampling::hash_value hash, slot flow) { return replace(hash, 0, word_of(hash, flow)); }
    void erase(sampling::hash_value hash, slot flow) { replace(hash, word_of(hash, flow), 0); }

private:
    struct alignas(32) bucket {
        quad halves[2];
    };

    [[nodiscard]] std::uint32_t word_of(sampling::hash_value hash, slot flow) const {
        return hash << slot_bits_ | flow;
    }

    bool replace(sampling::hash_value hash, std::uint32_t old_word, std::uint32_t new_word) {
        bucket& home = buckets_[hash >> home_shift_];
        for (int way = 0; way < 8; ++way) {
            if (home.halves[way / 4][way % 4] == old_word) {
                home.halves[way / 4][way % 4] = new_word;
                return true;
            }
        }
        return false;
    }

    unsigned slot_bits_;
    unsigned home_shift_;
    posix::page_array<bucket> buckets_;
};

}  // namespace flowcensus::held
