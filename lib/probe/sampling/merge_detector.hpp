#pragma once

#include <cstdint>

#include "probe/packet/burst.hpp"
#include "probe/sampling/classification.hpp"

namespace flowcensus::sampling {

/// Finds the TCP packets that are longer than the wire allows, because an offload made each out of several.
/// The limit is the link's MTU. Where the source does not know that, it is the largest MSS that a SYN has announced
/// so far, and until one has, a jumbo frame.
class merge_detector {
public:
    /// Must be shown every burst, in order.
    frame_mask merged_among(const packet::burst& frames, const classification& found);

private:
    std::uint32_t largest_mss_ = 0;
};

}  // namespace flowcensus::sampling
