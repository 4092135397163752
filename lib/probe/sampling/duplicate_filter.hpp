#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <vector>

#include "probe/packet/burst.hpp"
#include "probe/packet/segment.hpp"

namespace flowcensus::sampling {

/// Recognises the second copy that a mirror port makes of a packet. It runs before sampling, since afterwards the
/// chance of seeing a packet would depend on whether it had been copied.
class duplicate_filter {
public:
    explicit duplicate_filter(std::chrono::microseconds window);

    /// Copies are matched in pairs, so a packet that its sender really repeats still counts each time.
    /// Link addresses and hop counts are ignored, as a router changes them between the copies.
    bool is_copy(const packet::segment& segment, std::uint16_t checksum, microtime time);

private:
    struct sighting {
        std::uint64_t fingerprint = 0;
        microtime expires = -1;
    };
    struct alignas(64) set {
        std::array<sighting, 4> ways;
    };

    microtime window_;
    std::vector<set> sets_;
};

}  // namespace flowcensus::sampling
