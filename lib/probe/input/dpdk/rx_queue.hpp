#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <optional>
#include <span>

#include "probe/input/dpdk/pool.hpp"
#include "probe/input/source.hpp"

struct rte_mbuf;

namespace flowcensus::dpdk {

/// One queue of a started port. A frame is the first mbuf of its packet, which holds all the headers.
class rx_queue : public input::source {
public:
    /// Every mbuf that the queue delivers comes from `mbufs`.
    rx_queue(std::uint16_t port_id, std::uint16_t queue, const pool& mbufs);
    ~rx_queue() override;

    bool receive(packet::burst& frames) final;

    /// From any thread: deliver what is queued, which is at most `backlog` packets, and then end.
    void stop(std::uint32_t backlog) { backlog_.store(backlog, std::memory_order_relaxed); }

    /// The mbufs behind the last burst.
    [[nodiscard]] std::span<rte_mbuf* const> held() const { return {held_.data(), count_}; }

private:
    void release();
    [[nodiscard]] bool drained(std::uint32_t backlog);

    alignas(64) std::array<rte_mbuf*, packet::burst::capacity> held_{};
    rte_mempool* pool_;
    std::uint16_t port_id_;
    std::uint16_t queue_;
    std::uint16_t count_ = 0;
    bool plain_ = true;  ///< No held mbuf is chained, shared or attached to another buffer.

    std::atomic<std::uint32_t> backlog_ = 0;  ///< 0 until stop().
    std::optional<std::chrono::steady_clock::time_point> stopped_at_;
    std::uint64_t since_stop_ = 0;
};

}  // namespace flowcensus::dpdk
