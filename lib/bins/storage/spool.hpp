#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "bins/storage/storage_options.hpp"

namespace flowcensus::bins {

struct bin;

struct spool_figures {
    std::uint64_t written = 0;
    std::uint64_t lost = 0;      ///< Pushed out of a full queue, or still waiting when finish() gave up.
    std::uint64_t failures = 0;  ///< Attempts to write that failed.
    std::uint64_t waiting = 0;   ///< With the one being written.
    std::uint64_t waiting_bytes = 0;
    std::chrono::duration<double> oldest_wait{0};  ///< 0 when nothing waits.
    std::optional<std::chrono::system_clock::time_point> last_write;
};

/// Stands between live capture and a disk that may be full, slow or gone. Its own thread writes the bins in order,
/// retries, and applies retention. Every member may be called from any thread.
class spool {
public:
    /// Stores one bin, or throws.
    using store_function = std::function<void(const bin&)>;

    /// The thread inherits the caller's CPU affinity, and blocks all signals.
    spool(const storage_options& options, std::string_view probe);
    spool(store_function store, std::uint64_t queue_bytes, std::chrono::milliseconds first_retry);
    spool(const spool&) = delete;
    spool& operator=(const spool&) = delete;
    ~spool();

    /// Never waits for the disk. Over queue_bytes the oldest waiting bins are lost; the newest is always kept.
    void submit(std::shared_ptr<const bin> whole);

    [[nodiscard]] spool_figures figures() const;

    /// Writes what waits, for at most `timeout`, and stops. Returns whether every bin ever submitted was written.
    bool finish(std::chrono::milliseconds timeout);

private:
    class queue;
    std::shared_ptr<queue> queue_;  ///< Shared with the thread, which a hung disk can keep alive after finish().
};

}  // namespace flowcensus::bins
