#include "bins/storage/spool.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <system_error>
#include <utility>

#include "base/posix/signals_blocked.hpp"
#include "bins/bin.hpp"
#include "bins/storage/bin_writer.hpp"
#include "bins/storage/output_directory.hpp"
#include "bins/storage/retention.hpp"

namespace flowcensus::bins {
namespace {

constexpr std::chrono::milliseconds first_disk_retry{100};
constexpr int longest_retry_in_first_retries = 50;

/// Lets one kind of message through at most once a minute.
bool message_is_due(bin_queue::clock::time_point& next) {
    const auto now = bin_queue::clock::now();
    const bool due = now >= next;
    next = due ? now + std::chrono::minutes(1) : next;
    return due;
}

class disk_store {
public:
    disk_store(const storage_options& options, std::string_view probe)
        : options_(options), probe_(probe), retention_(options, probe) {}

    void operator()(const bin& whole) {
        if (std::exchange(failed_, true)) {
            prepare_directory(options_, probe_);
            retention_.enforce();
        }
        const stored_bin stored = write_bin(options_, whole);
        failed_ = false;
        retention_.after_writing(stored);
    }

private:
    storage_options options_;
    std::string probe_;
    retention retention_;
    bool failed_ = false;
};

struct store_failure {
    std::string message;
    bool worth_retrying;
};

std::optional<store_failure> try_to_store(const spool::store_function& store, const bin& whole) {
    try {
        store(whole);
        return std::nullopt;
    } catch (const std::system_error& error) {
        // A name that is taken stays taken, a summary stays too large, and neither may hold up the bins behind it.
        return store_failure{error.what(),
                             error.code() != std::errc::file_exists && error.code() != std::errc::value_too_large};
    } catch (const std::exception& error) {
        return store_failure{error.what(), true};
    }
}

void store_until_stopped(const std::stop_token& stop, const std::shared_ptr<bin_queue>& queue,
                         const spool::store_function& store, std::chrono::milliseconds first_retry) {
    auto delay = first_retry;
    bin_queue::clock::time_point next_warning;
    bool warned = false;
    while (!stop.stop_requested()) {
        auto oldest = queue->take(stop, std::chrono::hours(1));
        if (!oldest) {
            continue;
        }
        const auto failure = try_to_store(store, *oldest->whole);
        const bool again = failure && failure->worth_retrying;
        oldest->whole.reset();
        queue->release(again);
        failure ? queue->count_failure(again ? 0 : 1, failure->message) : queue->count_written(1);
        if (stop.stop_requested()) {
            return;  // The log may be gone, if the disk held this thread beyond the run's end.
        }
        if (!failure && std::exchange(warned, false)) {
            spdlog::info("bins are being written again; {} lost so far", queue->figures().lost);
        } else if (failure && message_is_due(next_warning)) {
            warned = true;
            spdlog::warn("{}; capture goes on, and {}", failure->message,
                         again ? "bins wait in memory to be tried again" : "that bin is lost");
        }
        if (again) {
            queue->back_off(stop, delay, first_retry);
        }
        delay = again ? std::min(2 * delay, longest_retry_in_first_retries * first_retry) : first_retry;
    }
}

}  // namespace

spool::spool(const storage_options& options, std::string_view probe)
    : spool(disk_store(options, probe), options.queue_bytes, first_disk_retry) {}

spool::spool(store_function store, std::uint64_t queue_bytes, std::chrono::milliseconds first_retry)
    : queue_(std::make_shared<bin_queue>(queue_bytes)) {
    const posix::signals_blocked inherited;
    thread_ = std::jthread(store_until_stopped, queue_, std::move(store), first_retry);
}

spool::~spool() {
    finish(std::chrono::seconds(1));
}

void spool::submit(std::shared_ptr<const bin> whole) {
    if (!queue_->push(std::move(whole), 1) && thread_.joinable() && message_is_due(next_warning_)) {
        spdlog::error("lost a bin, as export.queue_size is used up by bins that wait for the disk; {} lost so far",
                      figures().lost);
    }
}

spool_figures spool::figures() const {
    return queue_->figures();
}

bool spool::finish(std::chrono::milliseconds timeout) {
    if (thread_.joinable()) {
        queue_->drain(timeout);
        thread_.request_stop();
        queue_->close() ? thread_.detach() : thread_.join();  // A write to a hung disk cannot be interrupted.
        if (const spool_figures end = figures(); end.lost != 0) {
            spdlog::error("{} of {} bins were lost: {}", end.lost, end.lost + end.written,
                          end.last_failure.empty() ? "the disk was too slow" : end.last_failure);
        }
    }
    return figures().lost == 0;
}

}  // namespace flowcensus::bins
