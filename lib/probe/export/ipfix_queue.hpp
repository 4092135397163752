#pragma once

#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>

#include "bins/counters.hpp"
#include "probe/export/ipfix.hpp"

namespace flowcensus::exporting {

/// The bins that wait for a collector, and the account of their records: all that the sending thread shares.
class ipfix_queue {
public:
    using clock = std::chrono::steady_clock;

    struct entry {
        std::shared_ptr<const bins::bin> bin;
        bins::counters totals;  ///< Of every bin up to this one, lost or not.
    };

    explicit ipfix_queue(const ipfix_options& options);

    // For the exporter's callers.
    void push(std::shared_ptr<const bins::bin> bin);
    /// Returns when all is sent, or the collector has stalled, or it has failed several more attempts.
    void drain();
    /// Counts what waits, and whatever is pushed later, as lost. The sending thread must have ended.
    void close();
    [[nodiscard]] ipfix_figures figures() const;

    // For the sending thread. A popped bin's records wait until they are declared sent or lost.
    std::optional<entry> pop(const std::stop_token& stop, clock::duration timeout);
    void count_sent(std::uint64_t records);
    void count_failure(std::uint64_t records_lost);
    /// Waits between two attempts, and only briefly once drain() has been called.
    void back_off(const std::stop_token& stop, clock::duration time);

private:
    [[nodiscard]] bool stalled() const { return clock::now() >= progress_ + patience_; }

    const std::uint64_t capacity_;
    const bool wait_for_room_;
    const clock::duration patience_;

    mutable std::mutex mutex_;
    std::condition_variable_any changed_;
    std::deque<entry> entries_;
    std::uint64_t bytes_ = 0;
    bins::counters totals_;
    ipfix_figures figures_;
    clock::time_point progress_ = clock::now();  ///< When a record last left, or the first one arrived.
    std::uint64_t failures_ = 0;                 ///< Since a record last left, or since drain() was called.
    bool draining_ = false;
    bool closed_ = false;
};

}  // namespace flowcensus::exporting
