#include <gtest/gtest.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "probe/pipeline/clock/bin_clock.hpp"

namespace flowcensus::pipeline {
namespace {

TEST(live_clock, blind_time_adds_up_over_gaps_and_grows_during_one) {
    live_clock clock;
    clock.follow(0);
    const auto blind_until = [&](microtime time) { return clock.blind_until({1, time}); };
    clock.set_blind(true, 1000);
    clock.set_blind(true, 1100);
    EXPECT_EQ(blind_until(1250), 250);
    clock.set_blind(false, 1300);
    EXPECT_EQ(blind_until(4000), 300);
    clock.set_blind(true, 5000);
    EXPECT_EQ(blind_until(5050), 350);
}

TEST(live_bin_clock, frames_that_are_read_late_keep_their_times_and_their_bins) {
    // The present is a second past the end of the stage's bin.
    live_clock system;
    live_bin_clock clock({}, system);
    const microtime steady = system.now().time - live_clock::system_offset();
    constexpr microtime end = 6000 * micros_per_second;
    system.follow(end + micros_per_second - steady);
    clock.cross({.next = {1, 99}, .from = {1, end - 2 * micros_per_second}});

    packet::burst frames{.time = {end - 900, end - 950, end - 1, end + 5}, .size = 4, .timed = true};
    std::uint64_t late = 0;
    EXPECT_FALSE(clock.due(frames, 0));
    EXPECT_EQ(clock.stamp(frames, 0, late), 3U);
    clock.cross(clock.due(frames, 3).value_or(bin_clock::crossing{}));
    EXPECT_EQ(clock.current().index, 100U);
    EXPECT_FALSE(clock.due(frames, 3));
    EXPECT_EQ(clock.stamp(frames, 3, late), 4U);
    EXPECT_EQ(std::vector(frames.time.begin(), frames.time.begin() + 4),
              (std::vector{end - 900, end - 900, end - 1, end + 5}));
}

TEST(live_bin_clock, bin_ends_at_once_on_a_quiet_link_and_within_eight_bursts_on_a_full_one) {
    constexpr microtime end = 6000 * micros_per_second;
    for (const auto& [size, expected] : {std::pair{packet::burst::capacity, 7}, {packet::burst::capacity - 1, 0}}) {
        live_clock system;
        live_bin_clock clock({}, system);
        system.follow(end + micros_per_second - (system.now().time - live_clock::system_offset()));
        clock.cross({.next = {1, 99}, .from = {1, end - 5}});

        packet::burst frames{.size = size};
        std::uint64_t late = 0;
        int bursts = 0;
        for (; bursts < 100 && !clock.due(frames, 0); ++bursts) {
            clock.stamp(frames, 0, late);
            EXPECT_EQ(std::ranges::count(frames.time, end - 5), std::ssize(frames.time));
        }
        EXPECT_EQ(bursts, expected);
    }
}

}  // namespace
}  // namespace flowcensus::pipeline
