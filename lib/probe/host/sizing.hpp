#pragma once

#include <algorithm>
#include <cstdint>

#include "probe/config/settings.hpp"

namespace flowcensus::host {

/// The most RX stages that `input` can need. A port may turn out to have fewer queues.
inline std::size_t most_rx_queues(const config::input_settings& input) {
    return std::max<std::size_t>(input.ports.size(), 1) * input.rx_queues;
}

/// Mbufs that a pool needs beyond its queue's descriptors: a burst in hand, and the driver's next refill.
inline constexpr unsigned spare_mbufs = 256;

/// Twice the descriptors, since some drivers keep a second ring for jumbo frames, and room for the lcores' caches.
inline unsigned mbufs_per_queue(const config::input_settings& input, unsigned descriptors) {
    return input.mbufs != 0 ? input.mbufs : 2 * descriptors + 1023;
}

/// An estimate of the EAL memory that the ports take: their pools, and an allowance for each driver's own rings.
inline std::uint64_t port_memory(const config::input_settings& input) {
    constexpr std::uint64_t mbuf_bytes = 2560;
    constexpr std::uint64_t driver_bytes = 16ULL << 20U;
    const std::uint64_t pool = mbufs_per_queue(input, input.rx_descriptors) * mbuf_bytes;
    return std::max<std::uint64_t>(input.ports.size(), 1) * (input.rx_queues * pool + driver_bytes);
}

}  // namespace flowcensus::host
