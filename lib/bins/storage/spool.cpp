#include "bins/storage/spool.hpp"

#include <spdlog/spdlog.h>

#include <condition_variable>
#include <deque>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

#include "base/posix/signals_blocked.hpp"
#include "bins/bin.hpp"
#include "bins/storage/bin_writer.hpp"
#include "bins/storage/output_directory.hpp"
#include "bins/storage/retention.hpp"

namespace flowcensus::bins {
namespace {

using steady = std::chrono::steady_clock;

constexpr std::chrono::milliseconds first_disk_retry{100};
constexpr int longest_retry_in_first_retries = 50;

/// Lets one kind of message through at most once a minute.
class log_gate {
public:
    bool opens() {
        const auto now = steady::now();
        const bool due = !opened_ || now - *opened_ >= std::chrono::minutes(1);
        opened_ = due ? now : opened_;
        return due;
    }

private:
    std::optional<steady::time_point> opened_;
};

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

template <typename Row>
std::uint64_t memory_of(const std::vector<Row>& rows) {
    return rows.capacity() * sizeof(Row);
}

std::uint64_t memory_held_by(const bin& whole) {
    const histogram_rows& rows = whole.summary.sizes.rows();
    const std::uint64_t row_bytes =
        memory_of(rows.sizes) + memory_of(rows.audit) + memory_of(rows.bytes) + memory_of(rows.spans);
    return sizeof whole + memory_of(whole.flows) + 2 * row_bytes;  // The histogram also holds an index of its rows.
}

struct store_failure {
    std::string message;
    bool worth_retrying;
};

std::optional<store_failure> try_to_store(const spool::store_function& store, const bin& whole) {
    try {
        store(whole);
        return std::nullopt;
    } catch (const std::system_error& error) {
        // A name that is taken stays taken, and must not hold up the bins behind it.
        return store_failure{error.what(), error.code() != std::errc::file_exists};
    } catch (const std::exception& error) {
        return store_failure{error.what(), true};
    }
}

std::thread thread_without_signals(std::function<void()> work) {
    const posix::signals_blocked inherited;
    return std::thread(std::move(work));
}

}  // namespace

class spool::queue {
public:
    queue(store_function store, std::uint64_t limit, std::chrono::milliseconds first_retry)
        : store_(std::move(store)), limit_(limit), first_retry_(first_retry) {}

    static void start(const std::shared_ptr<queue>& self) {
        self->thread_ = thread_without_signals([self] { self->write_until_closed(); });
    }

    void submit(std::shared_ptr<const bin> whole) {
        const std::uint64_t bytes = memory_held_by(*whole);
        const std::lock_guard lock(mutex_);
        if (closed_) {
            ++totals_.lost;
            return;
        }
        waiting_.push_back({std::move(whole), bytes, steady::now()});
        totals_.waiting_bytes += bytes;
        const std::size_t oldest_idle = writing_ ? 1 : 0;
        while (totals_.waiting_bytes > limit_ && waiting_.size() > oldest_idle + 1) {
            remove(oldest_idle);
            ++totals_.lost;
            if (loss_gate_.opens()) {
                spdlog::error(
                    "lost a bin, as export.queue_size is used up by bins that wait for the disk; {} lost so far",
                    totals_.lost);
            }
        }
        changed_.notify_all();
    }

    spool_figures figures() const {
        const std::lock_guard lock(mutex_);
        spool_figures now = totals_;
        now.waiting = waiting_.size();
        if (!waiting_.empty()) {
            now.oldest_wait = steady::now() - waiting_.front().submitted;
        }
        return now;
    }

    bool finish(std::chrono::milliseconds timeout) {
        std::unique_lock lock(mutex_);
        if (!std::exchange(finishing_, true)) {
            changed_.notify_all();
            changed_.wait_for(lock, timeout, [this] { return waiting_.empty(); });
            close(lock);
        }
        return totals_.lost == 0;
    }

private:
    struct waiting_bin {
        std::shared_ptr<const bin> whole;
        std::uint64_t bytes;
        steady::time_point submitted;
    };

    void remove(std::size_t place) {
        totals_.waiting_bytes -= waiting_[place].bytes;
        waiting_.erase(waiting_.begin() + static_cast<std::ptrdiff_t>(place));
    }

    void close(std::unique_lock<std::mutex>& lock) {
        closed_ = true;
        totals_.lost += waiting_.size();
        totals_.waiting_bytes = 0;
        waiting_.clear();
        changed_.notify_all();
        if (totals_.lost > 0) {
            spdlog::error("{} of {} bins were lost{}{}", totals_.lost, totals_.lost + totals_.written,
                          last_failure_.empty() ? ": the disk was too slow" : ": ", last_failure_);
        }
        if (writing_) {
            thread_.detach();  // A write to a hung disk cannot be interrupted.
        } else {
            lock.unlock();
            thread_.join();
            lock.lock();
        }
    }

    void write_until_closed() {
        std::unique_lock lock(mutex_);
        auto delay = first_retry_;
        while (true) {
            changed_.wait(lock, [this] { return closed_ || !waiting_.empty(); });
            if (closed_) {
                return;
            }
            if (write_oldest(lock)) {
                delay = first_retry_;
                continue;
            }
            // The end of the run cuts a long pause short, and keeps the later ones brief.
            const bool hurried = finishing_;
            changed_.wait_for(lock, hurried ? first_retry_ : delay, [&] { return closed_ || finishing_ != hurried; });
            delay = std::min(2 * delay, longest_retry_in_first_retries * first_retry_);
        }
    }

    /// Returns false if the bin is to be tried again.
    bool write_oldest(std::unique_lock<std::mutex>& lock) {
        const std::shared_ptr<const bin> whole = waiting_.front().whole;
        writing_ = true;
        lock.unlock();
        const auto failure = try_to_store(store_, *whole);
        lock.lock();
        writing_ = false;
        if (closed_) {
            return true;
        }
        failure ? note_failure(*failure) : note_success();
        if (failure && failure->worth_retrying) {
            return false;
        }
        remove(0);
        changed_.notify_all();
        return true;
    }

    void note_success() {
        ++totals_.written;
        totals_.last_write = std::chrono::system_clock::now();
        if (std::exchange(failure_logged_, false)) {
            spdlog::info("bins are being written again; {} lost so far", totals_.lost);
        }
    }

    void note_failure(const store_failure& failure) {
        ++totals_.failures;
        totals_.lost += failure.worth_retrying ? 0 : 1;
        last_failure_ = failure.message;
        if (failure_gate_.opens()) {
            failure_logged_ = true;
            spdlog::warn("{}; capture goes on, and {}", failure.message,
                         failure.worth_retrying ? "bins wait in memory to be tried again" : "that bin is lost");
        }
    }

    const store_function store_;
    const std::uint64_t limit_;
    const std::chrono::milliseconds first_retry_;
    std::thread thread_;

    mutable std::mutex mutex_;  ///< Guards all below. It is never held across disk I/O.
    std::condition_variable changed_;
    std::deque<waiting_bin> waiting_;
    spool_figures totals_;
    std::string last_failure_;
    log_gate failure_gate_;
    log_gate loss_gate_;
    bool failure_logged_ = false;
    bool writing_ = false;  ///< The thread is storing the front bin.
    bool finishing_ = false;
    bool closed_ = false;
};

spool::spool(const storage_options& options, std::string_view probe)
    : spool(disk_store(options, probe), options.queue_bytes, first_disk_retry) {}

spool::spool(store_function store, std::uint64_t queue_bytes, std::chrono::milliseconds first_retry)
    : queue_(std::make_shared<queue>(std::move(store), queue_bytes, first_retry)) {
    queue::start(queue_);
}

spool::~spool() {
    finish(std::chrono::seconds(1));
}

void spool::submit(std::shared_ptr<const bin> whole) {
    queue_->submit(std::move(whole));
}

spool_figures spool::figures() const {
    return queue_->figures();
}

bool spool::finish(std::chrono::milliseconds timeout) {
    return queue_->finish(timeout);
}

}  // namespace flowcensus::bins
