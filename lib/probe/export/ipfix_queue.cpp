#include "probe/export/ipfix_queue.hpp"

#include <algorithm>

#include "bins/bin.hpp"

namespace flowcensus::exporting {
namespace {

/// A collector that was down gets a last chance at the end: this many attempts, this far apart.
constexpr unsigned last_attempts = 4;
constexpr std::chrono::milliseconds last_attempt_gap{100};

std::uint64_t footprint(const bins::bin& bin) {
    // A histogram has no more cells than flows, and is far smaller where it matters; this allows for a small one.
    constexpr std::uint64_t summary_bytes = 4096;
    return summary_bytes + bin.flows.capacity() * sizeof(bins::flow_record);
}

}  // namespace

ipfix_queue::ipfix_queue(const ipfix_options& options)
    : capacity_(options.queue_bytes), wait_for_room_(options.wait_for_room), patience_(options.patience) {}

void ipfix_queue::push(std::shared_ptr<const bins::bin> bin) {
    std::unique_lock lock(mutex_);
    if (closed_) {
        figures_.records_lost += bin->flows.size();
        return;
    }
    const std::uint64_t bytes = footprint(*bin);
    const auto full = [&] { return !entries_.empty() && bytes_ + bytes > capacity_; };
    if (figures_.records_waiting == 0 && failures_ == 0) {
        progress_ = clock::now();
    }
    while (wait_for_room_ && full() && !stalled()) {
        changed_.wait_until(lock, progress_ + patience_);
    }
    for (; full(); entries_.pop_front()) {
        const bins::bin& oldest = *entries_.front().bin;
        bytes_ -= footprint(oldest);
        figures_.records_waiting -= oldest.flows.size();
        figures_.records_lost += oldest.flows.size();
    }
    bytes_ += bytes;
    figures_.records_waiting += bin->flows.size();
    totals_ += bin->summary.header.counters;
    entries_.push_back({std::move(bin), totals_});
    changed_.notify_all();
}

void ipfix_queue::drain() {
    std::unique_lock lock(mutex_);
    draining_ = true;
    failures_ = 0;
    changed_.notify_all();
    const auto last_chance = clock::now() + last_attempts * last_attempt_gap;
    const auto deadline = [&] { return std::max(last_chance, progress_ + patience_); };
    while ((figures_.records_waiting != 0 || !entries_.empty()) && failures_ < last_attempts &&
           clock::now() < deadline()) {
        changed_.wait_until(lock, deadline());
    }
}

void ipfix_queue::close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    entries_.clear();
    figures_.records_lost += figures_.records_waiting;
    figures_.records_waiting = 0;
}

ipfix_figures ipfix_queue::figures() const {
    const std::lock_guard lock(mutex_);
    return figures_;
}

std::optional<ipfix_queue::entry> ipfix_queue::pop(const std::stop_token& stop, clock::duration timeout) {
    std::unique_lock lock(mutex_);
    if (!changed_.wait_for(lock, stop, timeout, [&] { return !entries_.empty(); })) {
        return std::nullopt;
    }
    entry oldest = std::move(entries_.front());
    entries_.pop_front();
    bytes_ -= footprint(*oldest.bin);
    changed_.notify_all();
    return oldest;
}

void ipfix_queue::count_sent(std::uint64_t records) {
    const std::lock_guard lock(mutex_);
    figures_.records_waiting -= records;
    figures_.records_sent += records;
    figures_.connected = true;
    failures_ = 0;
    progress_ = clock::now();
    if (figures_.records_waiting == 0) {
        changed_.notify_all();
    }
}

void ipfix_queue::count_failure(std::uint64_t records_lost) {
    const std::lock_guard lock(mutex_);
    figures_.records_waiting -= records_lost;
    figures_.records_lost += records_lost;
    figures_.connected = false;
    ++failures_;
    changed_.notify_all();
}

void ipfix_queue::back_off(const std::stop_token& stop, clock::duration time) {
    std::unique_lock lock(mutex_);
    if (draining_) {
        changed_.wait_for(lock, stop, last_attempt_gap, [] { return false; });
    } else {
        changed_.wait_for(lock, stop, time, [&] { return draining_; });
    }
}

}  // namespace flowcensus::exporting
