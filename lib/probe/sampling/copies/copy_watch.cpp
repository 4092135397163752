#include "probe/sampling/copies/copy_watch.hpp"

#include <bit>

namespace flowcensus::sampling {
namespace {

/// Half of Linux's shortest retransmission timeout.
constexpr microtime longest_delay = 100'000;
constexpr microtime period_length = 10 * micros_per_second;
constexpr std::uint64_t period_packets = 1U << 22U;
/// The threshold is halved after this many checks, and doubled after a period with less than half as many.
constexpr std::uint64_t checks_a_step = 4096;

}  // namespace

copy_watch::copy_watch(packet::decode_options decode, std::chrono::microseconds removed)
    : decode_(std::move(decode)), removed_(removed.count()), recent_(2 * checks_a_step, longest_delay) {}

/// A period ends at a packet and not at a burst, so that the counts do not depend on how a file is read.
void copy_watch::check(const packet::burst& frames, const classification& found, frame_mask wanted,
                       bins::counters& totals) {
    if (wanted == 0) {
        return;
    }
    if (frames_in(wanted) <= packets_left_ && frames.time[std::bit_width(wanted) - 1] < period_end_) [[likely]] {
        packets_left_ -= frames_in(wanted);
        for_each_frame(wanted & frames_equal(found.hashes, 0, ~threshold_), [&](std::size_t i) {
            check_one({frames, found, i}, totals);
        });
        return;
    }
    for_each_frame(wanted, [&](std::size_t i) {
        if (packets_left_ == 0 || frames.time[i] >= period_end_) {
            start_period(frames.time[i]);
        }
        --packets_left_;
        check_one({frames, found, i}, totals);
    });
}

void copy_watch::start_period(microtime now) {
    threshold_ = checks_ < checks_a_step / 2 ? threshold_ << 1U | 1U : threshold_;
    checks_ = 0;
    packets_left_ = period_packets;
    period_end_ = now + period_length;
}

void copy_watch::check_one(const sighting& seen, bins::counters& totals) {
    if (seen.flow() > threshold_) {
        return;
    }
    threshold_ >>= ++checks_ % checks_a_step == 0 ? 1U : 0U;
    // A sender repeats bare acknowledgements and resets by itself.
    if (!seen.udp() && seen.payload() == 0 && !seen.syn() && !holds(seen.found.fin, seen.frame)) {
        return;
    }
    ++totals.mirror_checked;
    const bool telling = !seen.udp() || id_changes(seen);
    const std::uint16_t path = seen.path(decode_);
    const auto first = recent_.find_or_add(seen.content(), seen.time(), path);
    if (!first || (!telling && path == first->seen.path)) {
        return;
    }
    if (const microtime delay = seen.time() - first->time; removed_ == 0 || delay > removed_) {
        ++totals.mirror_copies;
        totals.mirror_after_2ms += delay > 2'000 ? 1 : 0;
        totals.mirror_after_10ms += delay > 10'000 ? 1 : 0;
        totals.mirror_after_30ms += delay > 30'000 ? 1 : 0;
    }
}

/// Where it does not, a steady stream of equal datagrams would pass for copies.
bool copy_watch::id_changes(const sighting& seen) {
    id_note* const note = ids_.find(seen.flow());
    if (note == nullptr) {
        ids_.put(seen.flow(), {static_cast<std::uint16_t>(seen.ip_id())});
        return false;
    }
    return note->changes = note->changes || seen.ip_id() != note->first;
}

}  // namespace flowcensus::sampling
