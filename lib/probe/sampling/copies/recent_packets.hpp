#pragma once

#include <emmintrin.h>

#include <array>
#include <bit>
#include <cstdint>
#include <optional>
#include <vector>

#include "base/microtime.hpp"
#include "base/posix/page_array.hpp"
#include "base/prefetch.hpp"
#include "probe/sampling/flow_hash.hpp"

namespace flowcensus::sampling {

/// The latest packets, by their content. Four share a cache line, where a new one pushes out the oldest.
class recent_packets {
public:
    struct history {
        std::uint16_t path;  ///< Where it was seen first...
        std::uint8_t times;  ///< ...and how often it has been seen there.
        bool elsewhere;      ///< Whether it has been seen on another path too.
    };
    struct entry {
        microtime& time;
        history& seen;
    };

    /// `packets` is a power of two.
    recent_packets(std::size_t packets, microtime window)
        : lines_(packets / ways, true), mask_(packets / ways - 1), window_(window) {}

    void prefetch(std::uint64_t content) const { flowcensus::prefetch(&lines_[content & mask_]); }

    /// The same packet's entry from within the window; or none, once it has been given one.
    std::optional<entry> find_or_add(std::uint64_t content, microtime time, std::uint16_t path) {
        line& set = lines_[content & mask_];
        const auto tag = static_cast<std::uint32_t>(content >> 32U);
        const __m128i equal = _mm_cmpeq_epi32(load(&set.tags), _mm_set1_epi32(static_cast<int>(tag)));
        if (const unsigned found = _mm_movemask_ps(_mm_castsi128_ps(equal)); found != 0) [[unlikely]] {
            if (const int way = std::countr_zero(found); time >= set.times[way] && time - set.times[way] <= window_) {
                return entry{set.times[way], set.histories[way]};
            }
        }
        push_front(&set.tags, tag);
        push_front(&set.histories, std::bit_cast<std::uint32_t>(history{path, 1, false}));
        set.times = {time, set.times[0], set.times[1], set.times[2]};
        return std::nullopt;
    }

private:
    static constexpr std::size_t ways = 4;
    /// Newest first.
    struct alignas(64) line {
        std::array<std::uint32_t, ways> tags;
        std::array<history, ways> histories;
        std::array<microtime, ways> times;
    };

    static __m128i load(const void* words) { return _mm_load_si128(static_cast<const __m128i*>(words)); }
    static void push_front(void* words, std::uint32_t word) {
        _mm_store_si128(static_cast<__m128i*>(words),
                        _mm_slli_si128(load(words), 4) | _mm_cvtsi32_si128(static_cast<int>(word)));
    }

    posix::page_array<line> lines_;
    std::size_t mask_;
    microtime window_;
};

/// A note on each of the latest flows. A flow loses its note when another takes its place.
template <class Note, std::size_t Flows>
class flow_notes {
public:
    Note* find(hash_value flow) {
        slot& place = slots_[flow % Flows];
        return place.used && place.flow == flow ? &place.note : nullptr;
    }
    void put(hash_value flow, Note note) { slots_[flow % Flows] = {flow, note, true}; }

private:
    struct slot {
        hash_value flow = 0;
        Note note{};
        bool used = false;
    };

    std::vector<slot> slots_ = std::vector<slot>(Flows);
};

}  // namespace flowcensus::sampling
