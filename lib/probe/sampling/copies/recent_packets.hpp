#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "base/microtime.hpp"
#include "probe/sampling/flow_hash.hpp"

namespace flowcensus::sampling {

/// The latest packets, by their content. Four share a cache line, where a new one pushes out the oldest.
class recent_packets {
public:
    struct entry {
        microtime time = -latest_time;
        std::uint32_t tag = 0;
        std::uint16_t path = 0;  ///< Where it was seen first...
        std::uint8_t times = 1;  ///< ...and how often it has been seen there.
        bool elsewhere = false;  ///< Whether it has been seen on another path too.
    };

    /// `packets` is a power of two.
    recent_packets(std::size_t packets, microtime window)
        : sets_(packets / ways), mask_(packets / ways - 1), window_(window) {}

    void prefetch(std::uint64_t content) const { __builtin_prefetch(&sets_[content & mask_], 1); }

    /// The same packet's entry from within the window; or null, once it has been given one.
    entry* find_or_add(std::uint64_t content, microtime time, std::uint16_t path) {
        auto& set = sets_[content & mask_].newest_first;
        const auto tag = static_cast<std::uint32_t>(content >> 32U);
#pragma GCC unroll 4
        for (entry& known : set) {
            if (known.tag == tag && time >= known.time && time - known.time <= window_) [[unlikely]] {
                return &known;
            }
        }
        set[3] = set[2];
        set[2] = set[1];
        set[1] = set[0];
        set[0] = {time, tag, path};
        return nullptr;
    }

private:
    static constexpr std::size_t ways = 4;
    struct alignas(64) line {
        std::array<entry, ways> newest_first;
    };

    std::vector<line> sets_;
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
