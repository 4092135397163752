#include "bins/storage/bin_queue.hpp"

#include <algorithm>
#include <utility>

#include "bins/bin.hpp"

namespace flowcensus::bins {
namespace {

template <typename... Row>
std::uint64_t memory_of(const std::vector<Row>&... rows) {
    return ((rows.capacity() * sizeof(Row)) + ...);
}

std::uint64_t memory_of(const histogram& sizes) {
    const histogram_rows& rows = sizes.rows();
    return 2 * memory_of(rows.sizes, rows.audit, rows.bytes, rows.spans);  // It also holds an index of its rows.
}

std::uint64_t memory_of(const held_sizes& sizes) {
    return 2 * memory_of(sizes.rows().packets, sizes.rows().bytes) + memory_of(sizes.rows().revisions);
}

}  // namespace

std::uint64_t memory_held_by(const bin_summary& summary) {
    return sizeof summary + memory_of(summary.revisions) + memory_of(summary.sizes) + memory_of(summary.udp_sizes) +
           memory_of(summary.held) + memory_of(summary.udp_held);
}

bool bin_queue::push(std::shared_ptr<const bin> whole, std::uint64_t items, bool wait_for_room) {
    const std::uint64_t bytes = memory_held_by(whole->summary) + memory_of(whole->flows, whole->revised, whole->held);
    std::unique_lock lock(mutex_);
    const auto full = [&] { return bins_.size() > (in_hand_ ? 1 : 0) && figures_.waiting_bytes + bytes > capacity_; };
    if (figures_.waiting == 0 && failures_in_a_row_ == 0) {
        progress_ = clock::now();
    }
    while (wait_for_room && full() && clock::now() < progress_ + patience_) {
        changed_.wait_until(lock, progress_ + patience_);
    }
    if (closed_) {
        figures_.lost += items;
        return false;
    }
    const bool had_room = !full();
    for (const std::ptrdiff_t oldest_idle = in_hand_ ? 1 : 0; full(); remove(oldest_idle)) {
        figures_.waiting -= bins_[oldest_idle].items;
        figures_.lost += bins_[oldest_idle].items;
    }
    figures_.waiting += items;
    figures_.waiting_bytes += bytes;
    totals_ += whole->summary.header.counters;
    bins_.push_back({{std::move(whole), totals_}, items, bytes, clock::now()});
    changed_.notify_all();
    return had_room;
}

void bin_queue::remove(std::ptrdiff_t place) {
    figures_.waiting_bytes -= bins_[place].bytes;
    bins_.erase(bins_.begin() + place);
}

void bin_queue::drain(clock::duration least, std::uint64_t attempts) {
    std::unique_lock lock(mutex_);
    draining_ = true;
    failures_in_a_row_ = 0;
    changed_.notify_all();
    const auto deadline = [this, earliest = clock::now() + least] { return std::max(earliest, progress_ + patience_); };
    while ((figures_.waiting != 0 || !bins_.empty()) && failures_in_a_row_ < attempts && clock::now() < deadline()) {
        changed_.wait_until(lock, deadline());
    }
}

bool bin_queue::close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    bins_.clear();
    figures_.lost += std::exchange(figures_.waiting, 0);
    figures_.waiting_bytes = 0;
    return std::exchange(in_hand_, false);
}

queue_figures bin_queue::figures() const {
    const std::lock_guard lock(mutex_);
    queue_figures now = figures_;
    if (!bins_.empty()) {
        now.oldest_wait = clock::now() - bins_.front().pushed;
    }
    return now;
}

std::optional<bin_queue::entry> bin_queue::take(const std::stop_token& stop, clock::duration timeout) {
    std::unique_lock lock(mutex_);
    in_hand_ = changed_.wait_for(lock, stop, timeout, [&] { return !bins_.empty(); });
    changed_.notify_all();
    return in_hand_ ? std::optional(bins_.front().held) : std::nullopt;
}

void bin_queue::release(bool again) {
    const std::lock_guard lock(mutex_);
    if (std::exchange(in_hand_, false) && !again) {
        remove(0);
        changed_.notify_all();
    }
}

void bin_queue::count_written(std::uint64_t items) {
    const std::lock_guard lock(mutex_);
    items = std::min(items, figures_.waiting);  // close() has counted them.
    figures_.waiting -= items;
    figures_.written += items;
    figures_.last_write = std::chrono::system_clock::now();
    figures_.healthy = true;
    failures_in_a_row_ = 0;
    progress_ = clock::now();
    if (figures_.waiting == 0) {
        changed_.notify_all();
    }
}

void bin_queue::count_failure(std::uint64_t items_lost, std::string cause) {
    const std::lock_guard lock(mutex_);
    items_lost = std::min(items_lost, figures_.waiting);
    figures_.waiting -= items_lost;
    figures_.lost += items_lost;
    figures_.healthy = false;
    figures_.last_failure = std::move(cause);
    ++figures_.failures;
    ++failures_in_a_row_;
    changed_.notify_all();
}

void bin_queue::back_off(const std::stop_token& stop, clock::duration time, clock::duration hurried) {
    std::unique_lock lock(mutex_);
    const bool was_draining = draining_;
    changed_.wait_for(lock, stop, was_draining ? hurried : time, [&] { return draining_ != was_draining; });
}

}  // namespace flowcensus::bins
