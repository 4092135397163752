#include "probe/pipeline/rx_stage.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "support/scripted_traffic.hpp"
#include "unit/probe/packet/build.hpp"

namespace flowcensus::pipeline {
namespace {

namespace build = packet::build;

/// An RX stage with the test in the table's place.
struct lone_receiver {
    explicit lone_receiver(const config::settings& settings, const rx_options& options = {}, std::size_t slots = 4096)
        : schedule(settings.sampling.rates, settings.bins.follow),
          channel(slots),
          receiver(settings, options, {&source}, schedule, {&channel}) {
        source.open = true;
    }

    void add_udp(std::size_t port, std::size_t payload) {
        source.add_frame(build::ethernet(build::ipv4(17, build::udp(443, build::zeros(payload), 10'000 + port))));
    }

    /// The samples of all that was added since the last call.
    std::vector<sampling::sample> samples() {
        while (receiver.poll() != 0) {
        }
        const auto sent = channel.samples.peek(channel.samples.size());
        std::vector<sampling::sample> copied(sent.begin(), sent.end());
        channel.samples.release(sent.size());
        return copied;
    }

    [[nodiscard]] bins::counters totals() const { return receiver.figures().totals; }

    tests::scripted_source source;
    rate_schedule schedule;
    sample_channel channel;
    rx_stage receiver;
};

config::settings at_rates(bins::rates rates, bool udp = false) {
    config::settings settings;
    settings.sampling.rates = rates;
    settings.sampling.udp = udp;
    settings.sampling.hold = 0;
    return settings;
}

/// 300 flows of each protocol, of three packets each: 7 bytes for TCP, and 10 for UDP.
void add_both_protocols(lone_receiver& rx) {
    for (std::size_t i = 0; i < 900; ++i) {
        rx.source.add_frame(build::ethernet(build::with_field(build::ipv4(6, build::tcp(7, 0, 0x10)), 20, i % 300)));
        rx.add_udp(i % 300, 10);
    }
}

TEST(rx_stage, udp_flows_are_selected_whole_and_change_nothing_for_tcp) {
    lone_receiver without(at_rates({0.5, 0.5}));
    lone_receiver with(at_rates({0.5, 0.5}, true));
    add_both_protocols(without);
    add_both_protocols(with);
    std::vector<sampling::sample> tcp;
    std::map<std::uint16_t, unsigned> udp_sizes;
    for (const sampling::sample& sample : with.samples()) {
        if (sample.segment.tcp.udp()) {
            ++udp_sizes[sample.segment.key.sport()];
        } else {
            tcp.push_back(sample);
        }
    }
    EXPECT_TRUE(std::ranges::equal(tcp, without.samples(), [](const auto& a, const auto& b) {
        return a.segment.key == b.segment.key && a.stamp == b.stamp;
    }));
    EXPECT_NEAR(double(udp_sizes.size()), 150, 4 * std::sqrt(300 * 0.25));
    EXPECT_TRUE(std::ranges::all_of(udp_sizes, [](const auto& flow) { return flow.second == 3; }));
    EXPECT_EQ(with.totals().udp_unselected, 900 - 3 * udp_sizes.size());
    EXPECT_EQ(without.totals().udp_unselected, 0U);
    for (const bins::counters& totals : {with.totals(), without.totals()}) {
        EXPECT_EQ(totals.not_tcp, 900U);
        EXPECT_EQ(totals.udp, 900U);
        EXPECT_EQ(totals.udp_bytes, 9000U);
        EXPECT_EQ(totals.tcp_bytes, 6300U);
    }
}

TEST(rx_stage, replay_queues_share_the_flows_and_bytes_of_both_protocols) {
    bins::counters sum;
    for (const unsigned index : {0U, 1U}) {
        lone_receiver rx(at_rates({}, true), {.index = index, .replay_queues = 2});
        add_both_protocols(rx);
        const std::size_t sent = rx.samples().size();
        EXPECT_EQ(sent, rx.totals().packets);
        EXPECT_NEAR(double(rx.totals().udp), 450, 3 * 4 * std::sqrt(300 * 0.25));
        sum += rx.totals();
    }
    EXPECT_EQ(sum.packets, 1800U);
    EXPECT_EQ(sum.udp_bytes, 9000U);
    EXPECT_EQ(sum.tcp_bytes, 6300U);
}

TEST(rx_stage, live_udp_flood_leaves_room_in_the_ring_for_tcp) {
    const live_clock clock;
    lone_receiver rx(at_rates({}, true), {.pace = pacing::live(clock)});
    for (std::size_t i = 0; i < 5000; ++i) {
        rx.add_udp(i, 10);
    }
    for (std::uint16_t port = 0; port < 400; ++port) {
        rx.source.add({.port = port});
    }
    const std::size_t sent = rx.samples().size();
    EXPECT_EQ(rx.totals().dropped_ring, 0U);
    EXPECT_EQ(rx.totals().udp_dropped, 5400 - sent);
    rx.add_udp(1, 10);
    EXPECT_EQ(rx.samples().size(), 1U) << "UDP goes on once the ring has been read";
}

TEST(rx_stage, every_end_of_a_flow_that_may_be_carried_reaches_the_table) {
    const auto ends_sent = [](const config::settings& settings) {
        lone_receiver rx(settings);
        for (const std::uint8_t flags : {packet::tcp_fin, packet::tcp_rst, packet::tcp_ack}) {
            rx.source.add({.flags = flags});
        }
        const std::vector<sampling::sample> sent = rx.samples();
        EXPECT_EQ(rx.totals().unsampled, 3 - sent.size());
        return std::ranges::count(sent, 0, &sampling::sample::marks);
    };
    config::settings settings = at_rates({.p_p = 1e-9});
    EXPECT_EQ(ends_sent(settings), 2);
    settings.table.budget.enforce = true;
    EXPECT_EQ(ends_sent(settings), 0);
    settings.table.budget.enforce = false;
    settings.bins.carry = std::chrono::seconds(0);
    EXPECT_EQ(ends_sent(settings), 0);
}

TEST(rx_stage, old_coin_is_tossed_while_a_table_carries_its_flows) {
    lone_receiver rx(at_rates({}));
    const auto marks_at = [&](double seconds) {
        rx.source.add({seconds});
        const std::vector<sampling::sample> sent = rx.samples();
        return sent.empty() ? 0 : sent[0].marks();
    };
    EXPECT_EQ(marks_at(0), 1);
    ASSERT_TRUE(rx.schedule.change({.p_p = 1e-9}));
    EXPECT_EQ(marks_at(6000), 1);
    rx.channel.oldest_generation = 1;
    EXPECT_EQ(marks_at(6060), 0);
}

}  // namespace
}  // namespace flowcensus::pipeline
