#pragma once

#include <chrono>
#include <optional>

#include "probe/sampling/copies/copy_watch.hpp"
#include "probe/sampling/copies/duplicate_filter.hpp"

namespace flowcensus::sampling {

/// Removes the copies among one protocol's packets, if given a window, and counts those that are left.
class mirror_check {
public:
    mirror_check(const packet::decode_options& decode, std::optional<std::chrono::microseconds> window)
        : watch_(decode, window.value_or(std::chrono::microseconds{0})) {
        if (window) {
            filter_.emplace(decode, *window);
        }
    }

    /// The frames of `wanted` that are not removed.
    frame_mask originals(const packet::burst& frames, const classification& found, frame_mask wanted,
                         bins::counters& totals) {
        const frame_mask kept = filter_ ? wanted & ~filter_->copies(frames, found, wanted) : wanted;
        watch_.check(frames, found, kept, totals);
        return kept;
    }

private:
    std::optional<duplicate_filter> filter_;
    copy_watch watch_;
};

}  // namespace flowcensus::sampling
