#include "probe/input/dpdk/rx_queue.hpp"

#include <rte_ethdev.h>
#include <rte_mbuf.h>

#include <cstring>

namespace flowcensus::dpdk {
namespace {

/// Zero for an mbuf that can go straight back to its pool: one reference, one segment and its own buffer.
std::uint64_t oddities_of(const rte_mbuf& mbuf) {
    static_assert(offsetof(rte_mbuf, nb_segs) == offsetof(rte_mbuf, refcnt) + 2);
    std::uint32_t references_and_segments = 0;
    std::memcpy(&references_and_segments, reinterpret_cast<const char*>(&mbuf) + offsetof(rte_mbuf, refcnt), 4);
    return (references_and_segments ^ 0x0001'0001U) | (mbuf.ol_flags & (RTE_MBUF_F_INDIRECT | RTE_MBUF_F_EXTERNAL));
}

}  // namespace

rx_queue::rx_queue(std::uint16_t port_id, std::uint16_t queue, const pool& mbufs)
    : pool_(mbufs.get()), port_id_(port_id), queue_(queue) {}

rx_queue::~rx_queue() {
    release();
}

void rx_queue::release() {
    if (count_ == 0) {
        return;
    }
    if (plain_) [[likely]] {
        rte_mempool_put_bulk(pool_, reinterpret_cast<void* const*>(held_.data()), count_);
    } else {
        rte_pktmbuf_free_bulk(held_.data(), count_);
    }
    count_ = 0;
}

/// A virtual port may hand over its last packets a little late, and a busy link never gives an empty burst.
bool rx_queue::drained(std::uint32_t backlog) {
    using namespace std::chrono_literals;
    const auto now = std::chrono::steady_clock::now();
    if (!stopped_at_) {
        stopped_at_ = now;
    }
    const auto waited = now - *stopped_at_;
    return (count_ == 0 && waited > 50ms) || (since_stop_ >= backlog && waited > 500ms);
}

bool rx_queue::receive(packet::burst& frames) {
    release();
    count_ = rte_eth_rx_burst(port_id_, queue_, held_.data(), packet::burst::capacity);
    const std::size_t count = count_;
    std::uint64_t oddities = 0;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) {
        const rte_mbuf& mbuf = *held_[i];
        const auto* data = static_cast<const std::uint8_t*>(mbuf.buf_addr) + mbuf.data_off;
        __builtin_prefetch(data);
        oddities |= oddities_of(mbuf);
        frames.data[i] = data;
        frames.length[i] = mbuf.data_len;
    }
    plain_ = oddities == 0;
    frames.size = count;
    frames.link = packet::link_type::ethernet;

    if (const std::uint32_t backlog = backlog_.load(std::memory_order_relaxed); backlog != 0) [[unlikely]] {
        if (drained(backlog)) {
            frames.size = 0;
            return false;
        }
        since_stop_ += count;
    }
    return true;
}

}  // namespace flowcensus::dpdk
