#pragma once

#include <cstdint>
#include <memory>

struct rte_mempool;

namespace flowcensus::dpdk {

struct pool_shape {
    unsigned mbufs = 0;
    unsigned cache = 0;
    std::uint16_t frame_room = 2048;  ///< Longer frames are chained.
    int socket = -1;
    /// In EAL's memory, which a device or another process can reach. Otherwise it is in a mapping of its own: without
    /// hugepages EAL would put each mbuf on a page to itself, and parsing would run four times slower.
    bool shared = false;
};

/// The mbufs of one queue, for one thread at a time.
class pool {
public:
    explicit pool(const pool_shape& shape);

    [[nodiscard]] rte_mempool* get() const { return pool_.get(); }

private:
    std::unique_ptr<rte_mempool, void (*)(rte_mempool*)> pool_;
};

}  // namespace flowcensus::dpdk
