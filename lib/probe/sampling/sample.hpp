#pragma once

#include <algorithm>
#include <cstdint>

#include "bins/method.hpp"
#include "probe/packet/burst.hpp"
#include "probe/packet/segment.hpp"

namespace flowcensus::sampling {

/// New rates start with a bin, while the flows of earlier bins are still followed at the old ones. Each set of rates
/// in use is a generation, with its own coin.
inline constexpr unsigned generation_count = 8;

/// What a ring carries for one packet: one cache line.
struct alignas(64) sample {
    packet::segment segment;
    std::uint64_t stamp;

    /// `marks` has a bit for each generation that sampled the packet. With none, the packet is sent only to be
    /// counted: in an audit flow, in the census of SYNs, in a flow that `sh` holds, or as the end of a flow.
    static constexpr std::uint64_t stamp_of(microtime time, std::uint8_t marks) {
        return static_cast<std::uint64_t>(time) << 8U | marks;
    }
    [[nodiscard]] microtime time() const { return static_cast<microtime>(stamp >> 8U); }
    [[nodiscard]] std::uint8_t marks() const { return static_cast<std::uint8_t>(stamp); }
};
static_assert(sizeof(sample) == 64);

/// The share of flows for which unsampled packets reach the table too. Methods that select SYNs send all the packets
/// of audit flows. The others send the SYNs of a census, which shows how often SYNs repeat, and so how many flows the
/// count of SYNs stands for.
constexpr double counted_share(const bins::method_traits& traits, const bins::rates& in_force) {
    return traits.opens == bins::opener::selected_syn ? in_force.audit : std::max(in_force.p_p, 1.0 / 64);
}

}  // namespace flowcensus::sampling
