#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>

#include "probe/input/source.hpp"

namespace flowcensus::input {

/// A device takes longer to give its statistics than to fill its queue, so the supervising thread reads them, and
/// posts them here for an RX stage. The totals never fall.
class posted_losses {
public:
    void post(const port_losses& total) {
        dropped_nic_ = std::max(dropped_nic_.load(), total.dropped_nic);
        no_mbuf_ = std::max(no_mbuf_.load(), total.no_mbuf);
        dropped_device_ = std::max(dropped_device_.load(), total.dropped_device);
    }

    [[nodiscard]] port_losses read() const {
        const std::uint64_t device = dropped_device_.load();  // First, so that the part never exceeds the whole.
        return {dropped_nic_.load(), no_mbuf_.load(), device};
    }

private:
    std::atomic<std::uint64_t> dropped_nic_ = 0;
    std::atomic<std::uint64_t> no_mbuf_ = 0;
    std::atomic<std::uint64_t> dropped_device_ = 0;
};

}  // namespace flowcensus::input
