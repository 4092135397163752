#pragma once

#include <cstdint>

#include "probe/packet/burst.hpp"

namespace flowcensus::pipeline {

/// Names a bin within a run.
struct bin_id {
    std::uint32_t era = 0;    ///< Steps of the clock before it. A later era can repeat an earlier one's times.
    std::uint64_t index = 0;  ///< Bins since the epoch: under 2^35.

    /// Rises from bin to bin, and fits 56 bits.
    [[nodiscard]] std::uint64_t ordinal() const { return std::uint64_t{era} << 35U | index; }

    /// Tells a bin from any near it.
    [[nodiscard]] std::uint32_t tag() const { return static_cast<std::uint32_t>(index) + era * 0x9e3779b9U; }

    /// How many bins older the flows of `earlier` are by now. Time lost or gained in a step does not count.
    [[nodiscard]] std::uint64_t bins_since(bin_id earlier) const {
        return era == earlier.era ? index - earlier.index : 1;
    }
};

/// A time on the run's clock.
struct moment {
    std::uint32_t era = 0;
    microtime time = 0;
};

}  // namespace flowcensus::pipeline
