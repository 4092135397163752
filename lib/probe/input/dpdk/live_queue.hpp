#pragma once

#include <atomic>
#include <cstdint>

#include "probe/input/dpdk/rx_queue.hpp"
#include "probe/input/posted_losses.hpp"

namespace flowcensus::dpdk {

/// A queue of a live port. Its port has been receiving, and overflowing, since before any lcore polled it, so it
/// throws its frames away until it is opened.
class live_queue final : public input::source {
public:
    /// `time_field` is the offset in an mbuf of its time of arrival, or negative if there is none.
    live_queue(std::uint16_t port_id, std::uint16_t queue, const pool& mbufs, int time_field)
        : queue_(port_id, queue, mbufs), time_field_(time_field) {}

    bool receive(packet::burst& frames) override;
    input::port_losses losses() override { return losses_.read(); }

    // For the supervising thread.
    /// Whether the frames that had waited for the first poll are gone.
    [[nodiscard]] bool caught_up() const { return caught_up_ || open_; }
    void open() { open_.store(true, std::memory_order_relaxed); }
    void set_mtu(std::uint32_t mtu) { mtu_.store(mtu, std::memory_order_relaxed); }
    void post(const input::port_losses& total) { losses_.post(total); }
    void stop(std::uint32_t backlog) { queue_.stop(backlog); }

private:
    rx_queue queue_;
    int time_field_;
    input::posted_losses losses_;
    std::atomic<std::uint32_t> mtu_ = 0;
    std::atomic<bool> caught_up_ = false;
    std::atomic<bool> open_ = false;
};

}  // namespace flowcensus::dpdk
