#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <span>

#include "probe/pipeline/clock/bin_clock.hpp"
#include "probe/pipeline/rings/outbox.hpp"

namespace flowcensus::pipeline {

/// What an RX stage does about a table that falls behind.
struct full_ring_rule {
    /// Whether to go on with so many frames now.
    bool (*admits)(std::span<outbox> tables, std::size_t frames);
    /// Whether to hold back UDP from a crowded ring, and flows that a table has ceased to want. Both depend on timing.
    bool sheds_load;
};

/// A port cannot be paused: the stage goes on, and counts the samples that find no room.
inline constexpr full_ring_rule drop_when_full{[](std::span<outbox>, std::size_t) { return true; }, true};

/// A capture can: nothing is lost, and the result is repeatable.
inline constexpr full_ring_rule wait_when_full{
    [](std::span<outbox> tables, std::size_t frames) {
        return std::ranges::all_of(tables, [&](outbox& to) { return to.has_room_for(frames) && to.can_turn(); });
    },
    false};

/// The two things in which live capture and replay differ.
struct pacing {
    std::function<std::unique_ptr<bin_clock>(const config::bin_settings&)> make_clock;
    full_ring_rule full_ring;
    bool real_time;  ///< Packets arrive whether or not they are read.

    static pacing live(const live_clock& system) {
        return {[&](const auto& bins) { return std::make_unique<live_bin_clock>(bins, system); }, drop_when_full, true};
    }
    static pacing replay() {
        return {[](const auto& bins) { return std::make_unique<replay_bin_clock>(bins); }, wait_when_full, false};
    }
};

}  // namespace flowcensus::pipeline
