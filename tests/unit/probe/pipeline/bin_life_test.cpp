#include "probe/pipeline/bin_life.hpp"

#include <gtest/gtest.h>

#include "probe/pipeline/table_stage.hpp"

namespace flowcensus::pipeline {
namespace {

constexpr microtime one_minute = 60 * micros_per_second;

bin_opening minute_at(std::uint64_t index, std::uint32_t era = 0) {
    return {{era, index}, static_cast<microtime>(index) * one_minute};
}

TEST(bin_life, a_bin_closes_once_it_has_been_followed_and_not_before) {
    bin_life life({.follow = 2});
    for (const std::uint64_t index : {10, 11, 12}) {
        EXPECT_EQ(life.close_due(minute_at(index)), nullptr);
        life.open(minute_at(index));
    }
    const bin_life::bin* due = life.close_due(minute_at(13));
    ASSERT_NE(due, nullptr);
    EXPECT_EQ(due->report.opening.id.index, 10U);
    EXPECT_EQ(due->departure.closing.now, 13 * one_minute);
    EXPECT_EQ(life.close_due(minute_at(13)), nullptr);
    EXPECT_EQ(life.to_send(), due);
}

TEST(bin_life, skipped_bins_count_but_a_step_of_the_clock_does_not) {
    bin_life life({.follow = 2});
    life.open(minute_at(10));
    EXPECT_EQ(life.close_due(minute_at(5000, 1)), nullptr);
    ASSERT_NE(life.close_due(minute_at(5000)), nullptr);
    EXPECT_EQ(life.to_send()->departure.closing.now, 13 * one_minute);
}

TEST(bin_life, a_place_is_not_given_again_until_its_bin_is_retired) {
    bin_life life({.follow = 0});
    std::uint64_t index = 0;
    for (; life.can_open(); ++index) {
        life.close_due(minute_at(index));
        EXPECT_EQ(life.open(minute_at(index)).departure.place, index + 1);
    }
    EXPECT_EQ(index, 3U);
    life.retire();
    EXPECT_EQ(life.open(minute_at(index)).departure.place, 1);
}

TEST(bin_life, an_interruption_makes_every_open_bin_partial) {
    bin_life life({});
    life.open(minute_at(1));
    life.open(minute_at(2));
    life.cut_short();
    EXPECT_TRUE(life.close_due(std::nullopt)->report.activity.partial);
    EXPECT_TRUE(life.close_due(std::nullopt)->report.activity.partial);
    EXPECT_EQ(life.close_due(std::nullopt), nullptr);
}

TEST(table_stage, live_samples_keep_flowing_while_a_closed_bin_waits_for_the_exporter) {
    constexpr std::uint32_t flows = 10'000;  // More than the exporter's ring holds, and nothing reads that here.
    sample_channel from_rx(16384);
    flow_channel to_exporter;
    table_stage tested({.capacity = 2 * flows}, {.follow = 0}, true, to_exporter);
    tested.listen_to(from_rx, 1);
    to_exporter.agreed.push({{sampling::max_hash, sampling::max_hash}});
    std::uint32_t sent = 0;
    for (const std::uint64_t index : {1, 2}) {
        from_rx.turns.push({.position = sent, .next = minute_at(index)});
        for (; sent < index * flows; ++sent) {
            from_rx.samples.push({{{.scope = sent}, {.flags = packet::tcp_syn}}, sampling::sample::stamp_of(0, 1)});
        }
        while (tested.poll() != 0) {
        }
    }
    EXPECT_EQ(tested.figures().totals.recorded, 2 * flows);
    EXPECT_EQ(to_exporter.rows.room(), 0U);
}

}  // namespace
}  // namespace flowcensus::pipeline
