#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>

#include "bins/counters.hpp"

namespace flowcensus::bins {

struct bin;
struct bin_summary;

/// About how many bytes it takes in memory.
std::uint64_t memory_held_by(const bin_summary& summary);

/// Each item that is pushed ends in `written` or `lost`. An item is a bin for the disk, and a record for a collector.
struct queue_figures {
    std::uint64_t written = 0;
    std::uint64_t lost = 0;
    std::uint64_t failures = 0;  ///< Attempts to write that failed.
    std::uint64_t waiting = 0;   ///< With those being written.
    std::uint64_t waiting_bytes = 0;
    std::chrono::duration<double> oldest_wait{0};  ///< 0 when nothing waits.
    std::optional<std::chrono::system_clock::time_point> last_write;
    bool healthy = false;  ///< Items have been written, and nothing has failed since.
    std::string last_failure;
};

/// The bins that wait for one writing thread, in bounded memory, and the account of their items.
class bin_queue {
public:
    using clock = std::chrono::steady_clock;

    struct entry {
        std::shared_ptr<const bin> whole;
        counters totals;  ///< Of every bin up to this one, lost or not.
    };

    /// A writer that has written nothing for `patience` has stalled, and is not waited for.
    explicit bin_queue(std::uint64_t capacity_bytes, clock::duration patience = {})
        : capacity_(capacity_bytes), patience_(patience) {}

    /// Over the capacity the oldest bins are lost, though never the newest, nor the one in the writer's hands. With
    /// `wait_for_room`, that happens only once the writer has stalled. Returns whether nothing was lost.
    bool push(std::shared_ptr<const bin> whole, std::uint64_t items, bool wait_for_room = false);
    /// Returns when all is written, or `attempts` more have failed, or `least` has passed and the writer has stalled.
    void drain(clock::duration least, std::uint64_t attempts = UINT64_MAX);
    /// Counts what waits, and whatever is pushed later, as lost. Returns whether the writer has a bin in hand.
    bool close();
    [[nodiscard]] queue_figures figures() const;

    // For the writing thread.
    /// The oldest bin, which keeps its place until release().
    std::optional<entry> take(const std::stop_token& stop, clock::duration timeout);
    /// Removes the bin in hand, or puts it back to be taken `again`. Its items wait until they are counted.
    void release(bool again = false);
    void count_written(std::uint64_t items);
    void count_failure(std::uint64_t items_lost, std::string cause);
    /// Waits between two attempts: for `time`, or only for `hurried` once drain() has been called.
    void back_off(const std::stop_token& stop, clock::duration time, clock::duration hurried);

private:
    struct waiting_bin {
        entry held;
        std::uint64_t items;
        std::uint64_t bytes;
        clock::time_point pushed;
    };

    void remove(std::ptrdiff_t place);

    const std::uint64_t capacity_;
    const clock::duration patience_;

    mutable std::mutex mutex_;
    std::condition_variable_any changed_;
    std::deque<waiting_bin> bins_;
    counters totals_;
    queue_figures figures_;
    clock::time_point progress_ = clock::now();  ///< When an item last left, or the first one arrived.
    std::uint64_t failures_in_a_row_ = 0;        ///< Since an item last left, or since drain() was called.
    bool in_hand_ = false;
    bool draining_ = false;
    bool closed_ = false;
};

}  // namespace flowcensus::bins
