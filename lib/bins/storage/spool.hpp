#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>
#include <thread>

#include "bins/storage/bin_queue.hpp"
#include "bins/storage/storage_options.hpp"

namespace flowcensus::bins {

using spool_figures = queue_figures;

/// Stands between live capture and a disk that may be full, slow or gone. Its own thread writes the bins in order,
/// retries, and applies retention. figures() may be called from any thread.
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
    std::shared_ptr<bin_queue> queue_;  ///< Shared with the thread, which a hung disk can keep alive after finish().
    bin_queue::clock::time_point next_warning_;
    std::jthread thread_;
};

}  // namespace flowcensus::bins
