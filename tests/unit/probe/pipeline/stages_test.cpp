#include <gtest/gtest.h>

#include <cmath>
#include <set>

#include "probe/pipeline/assembly.hpp"
#include "probe/pipeline/offline.hpp"
#include "support/scripted_traffic.hpp"

namespace flowcensus::pipeline {
namespace {

using namespace std::chrono_literals;
using packet::tcp_ack;
using packet::tcp_syn;
using tests::scripted_packet;
using tests::scripted_source;
using script = std::vector<scripted_packet>;

config::settings small_probe(unsigned follow = 4) {
    config::settings settings;
    settings.sampling.seed = 1;
    settings.sampling.inference = inference::kind::unit;
    settings.table.size = 4096;
    settings.bins.follow = follow;
    settings.runtime.ring_size = 256;
    return settings;
}

std::vector<bins::bin> replayed(const config::settings& settings, const script& packets) {
    scripted_source source(packets);
    return measure(settings, source);
}

/// 1000 flows of 1 to 9 packets, spread over five minutes.
script busy_script() {
    script packets;
    for (std::uint32_t step = 0; step < 1200; ++step) {
        for (std::uint32_t k = 0; k < 9; ++k) {
            const std::uint32_t flow = step - 20 * k;
            if (flow < 1000 && k <= flow % 9) {
                packets.push_back({step / 4.0, static_cast<std::uint16_t>(flow), k == 0 ? tcp_syn : tcp_ack, k,
                                   flow % 3 == 0, flow % 5 == 0});
            }
        }
    }
    return packets;
}

using flow_row = std::tuple<std::int64_t, std::uint16_t, std::uint32_t, std::uint32_t, std::uint32_t, microtime>;

std::vector<flow_row> rows_of(const std::vector<bins::bin>& bins) {
    std::vector<flow_row> rows;
    for (const bins::bin& bin : bins) {
        for (const bins::flow_record& flow : bin.flows) {
            rows.emplace_back(bin.summary.header.start, flow.key.sport(), flow.packets, flow.size, flow.exact,
                              flow.last);
        }
    }
    return rows;
}

void expect_one_fate_each(const std::vector<bins::bin>& bins, std::uint64_t packets) {
    std::uint64_t received = 0;
    for (const bins::bin& bin : bins) {
        const bins::counters& counters = bin.summary.header.counters;
        std::uint64_t fates = 0;
        for (const bins::counter_field& field : bins::counter_fields) {
            fates += field.fate.empty() ? 0 : counters.*field.member;
        }
        EXPECT_EQ(fates, counters.packets);
        EXPECT_EQ(counters.flows, bin.flows.size());
        received += counters.packets;
    }
    EXPECT_EQ(received, packets);
}

/// A whole probe whose stages the test polls by hand.
struct hand_driven {
    hand_driven(const config::settings& settings, const pacing& pace, const std::vector<feed>& feeds)
        : parts(settings, pace, feeds.size()) {
        parts.connect(feeds, {&sink});
    }

    void settle() {
        for (int idle_rounds = 0; idle_rounds < 3;) {
            std::size_t work = 0;
            for (stage* next : parts.stages()) {
                work += next->finished() ? 0 : next->poll();
            }
            idle_rounds = work == 0 ? idle_rounds + 1 : 0;
        }
    }

    std::vector<bins::bin> bins;
    exporting::gathering_sink sink{true, [this](const std::shared_ptr<bins::bin>& bin) { bins.push_back(*bin); }};
    assembly parts;
};

TEST(bins, flow_belongs_to_the_bin_of_its_syn_and_is_followed_for_a_while) {
    const script packets{{59, 1, tcp_syn}, {61, 1}, {119, 2, tcp_syn}, {121, 1}, {122, 2}};
    const auto followed = replayed(small_probe(1), packets);
    ASSERT_EQ(followed.size(), 3U);
    EXPECT_EQ(followed[0].flows.at(0).size, 2U);
    EXPECT_EQ(followed[1].flows.at(0).size, 2U);
    EXPECT_EQ(followed[2].summary.header.start, 120);
    EXPECT_EQ(followed[1].revised.at(0).change.after.size, 3U);
    config::settings uncarried = small_probe(1);
    uncarried.bins.carry = 0s;
    EXPECT_EQ(replayed(uncarried, packets)[2].summary.header.counters.untracked, 1U);
    EXPECT_EQ(replayed(small_probe(0), packets)[0].flows.at(0).size, 1U);
}

TEST(bins, replay_skips_empty_bins_but_they_use_up_following) {
    const auto bins = replayed(small_probe(2), {{0, 1, tcp_syn}, {130, 1}, {190, 1}, {1e9, 1}});
    ASSERT_EQ(bins.size(), 4U);
    EXPECT_EQ(bins[0].flows.at(0).size, 2U);
    EXPECT_EQ(bins[1].summary.header.start, 120);
}

TEST(bins, time_is_the_running_maximum) {
    const auto bins = replayed(small_probe(), {{130, 1, tcp_syn}, {119, 2, tcp_syn}, {5, 3, tcp_syn}});
    ASSERT_EQ(bins.size(), 1U);
    EXPECT_EQ(bins[0].flows.at(2).first, 130'000'000);
    EXPECT_EQ(bins[0].summary.header.counters.late_packets, 1U);
}

TEST(bins, long_step_back_is_late_unless_it_undoes_a_leap) {
    const auto late = replayed(small_probe(), {{1e6, 1, tcp_syn}, {10, 2, tcp_syn}});
    ASSERT_EQ(late.size(), 1U);
    EXPECT_FALSE(late[0].summary.header.partial);
    EXPECT_EQ(late[0].summary.header.counters.late_packets, 1U);

    const auto undone = replayed(small_probe(), {{5, 1}, {1e6, 1, tcp_syn}, {10, 1}, {70, 2, tcp_syn}});
    ASSERT_EQ(undone.size(), 4U);
    EXPECT_EQ(undone[1].flows.at(0).size, 2U);
    EXPECT_TRUE(undone[1].summary.header.partial);
    EXPECT_EQ(undone[3].summary.header.start, 60);
}

TEST(stages, enforced_budget_drops_nothing_on_a_quiet_link_with_several_queues) {
    config::settings settings = small_probe();
    settings.table.budget.enforce = true;
    settings.table.budget.dram_access = 1us;
    scripted_source first(busy_script());
    scripted_source second(busy_script());
    hand_driven probe(settings, pacing::replay(), {{&first}, {&second}});
    probe.settle();
    EXPECT_EQ(probe.parts.status().totals.recorded, busy_script().size());
}

TEST(stages, bins_that_one_interrupted_queue_never_reached_are_partial) {
    scripted_source whole(busy_script());
    scripted_source lagging({{0, 1}});
    lagging.open = true;
    config::settings settings = small_probe(0);
    settings.runtime.ring_size = 8192;
    hand_driven probe(settings, pacing::replay(), {{&whole}, {&lagging}});
    probe.settle();
    probe.parts.interrupt();
    probe.settle();
    ASSERT_EQ(probe.bins.size(), 5U);
    for (const bins::bin& bin : probe.bins) {
        EXPECT_TRUE(bin.summary.header.partial);
    }
}

TEST(stages, prefilter_changes_no_record_and_every_packet_has_one_fate) {
    const script packets = busy_script();
    for (const bins::method_traits& method : bins::all_methods) {
        for (const std::uint64_t table_size : {4096, 32}) {
            SCOPED_TRACE(method.name);
            config::settings settings = small_probe(1);
            settings.table.size = table_size;
            settings.sampling.method = method.id;
            settings.sampling.rates = {0.5, 0.4, 0.2};
            const auto filtered = replayed(settings, packets);
            settings.sampling.prefilter = false;
            const auto unfiltered = replayed(settings, packets);
            EXPECT_FALSE(rows_of(filtered).empty());
            EXPECT_EQ(rows_of(filtered), rows_of(unfiltered));
            expect_one_fate_each(filtered, packets.size());
            expect_one_fate_each(unfiltered, packets.size());
        }
    }
}

TEST(stages, queues_tables_and_burst_sizes_change_no_record) {
    const script packets = busy_script();
    config::settings settings = small_probe();
    settings.sampling.rates = {0.5, 0.4, 0.2};
    const auto rows = rows_of(replayed(settings, packets));

    settings.table.lcores = 3;
    scripted_source first(packets);
    scripted_source second(packets);
    second.burst_size = 7;
    hand_driven probe(settings, pacing::replay(), {{&first}, {&second}});
    probe.settle();
    const auto shared_rows = rows_of(probe.bins);
    EXPECT_EQ(std::multiset(shared_rows.begin(), shared_rows.end()), std::multiset(rows.begin(), rows.end()));
    expect_one_fate_each(probe.bins, packets.size());
}

TEST(stages, full_tables_agree_on_one_p_f) {
    config::settings settings = small_probe();
    settings.bins.seconds = 0s;
    settings.table.size = 64;
    settings.table.lcores = 4;
    const auto crowded = replayed(settings, busy_script());
    const bins::counters& counters = crowded.at(0).summary.header.counters;
    std::uint64_t in_rows = 0;
    for (const bins::flow_record& flow : crowded[0].flows) {
        in_rows += flow.packets;
    }
    EXPECT_EQ(in_rows + counters.evicted_packets, counters.recorded);

    settings.table.size = 4096;
    settings.sampling.rates.p_f = crowded[0].summary.header.rates.p_f;
    EXPECT_LT(settings.sampling.rates.p_f, 0.1);
    const auto expected = rows_of(replayed(settings, busy_script()));
    const auto found = rows_of(crowded);
    EXPECT_EQ(std::multiset(found.begin(), found.end()), std::multiset(expected.begin(), expected.end()));
}

TEST(stages, new_rates_start_with_the_next_bin_and_spare_earlier_flows) {
    scripted_source source({{1, 1, tcp_syn}});
    source.open = true;
    hand_driven probe(small_probe(), pacing::replay(), {{&source}});
    probe.settle();
    ASSERT_TRUE(probe.parts.change_rates({.p_p = 0.25}));
    source.add({2, 2, tcp_syn});
    source.add({61, 3, tcp_syn});
    for (std::uint32_t seq = 1; seq < 1000; ++seq) {
        for (std::uint16_t port = 1; port <= 3; ++port) {
            source.add({62, port, tcp_ack, seq});
        }
    }
    source.open = false;
    probe.settle();

    ASSERT_EQ(probe.bins.size(), 2U);
    EXPECT_EQ(probe.bins[0].summary.header.rates.p_p, 1);
    EXPECT_EQ(probe.bins[0].flows.at(0).packets, 1000U);
    EXPECT_EQ(probe.bins[0].flows.at(1).packets, 1000U);
    EXPECT_EQ(probe.bins[1].summary.header.rates.p_p, 0.25);
    EXPECT_NEAR(probe.bins[1].flows.at(0).packets, 250, 4 * std::sqrt(1000 * 0.25 * 0.75));
    expect_one_fate_each(probe.bins, 3000);
}

TEST(stages, a_carried_flow_keeps_its_own_p_p_across_a_change_of_rates) {
    scripted_source source({{1, 1, tcp_syn}, {2, 1, tcp_ack, 1}});
    source.open = true;
    hand_driven probe(small_probe(1), pacing::replay(), {{&source}});
    probe.settle();
    ASSERT_TRUE(probe.parts.change_rates({.p_p = 0.25}));
    for (std::uint32_t seq = 2; seq < 100; ++seq) {
        source.add({10.0 * seq, 1, tcp_ack, seq});
        probe.settle();
    }
    source.open = false;
    probe.settle();

    EXPECT_EQ(probe.bins.back().summary.header.rates.p_p, 0.25);
    const auto revised =
        std::find_if(probe.bins.rbegin(), probe.bins.rend(), [](const bins::bin& bin) { return !bin.revised.empty(); });
    ASSERT_NE(revised, probe.bins.rend());
    EXPECT_EQ(revised->revised.at(0).change.after.packets, 100U);
    expect_one_fate_each(probe.bins, 100);
}

TEST(rate_schedule, waits_until_a_generation_is_free) {
    rate_schedule schedule({}, 10);
    unsigned generation = 0;
    for (std::uint64_t bin = 100; bin < 107; ++bin) {
        generation = schedule.enter(bin, generation);
        EXPECT_TRUE(schedule.change({.p_f = 1.0 / double(bin)}));
    }
    EXPECT_EQ(schedule.enter(102, 0), 2U) << "a stage that lags still gets its bin's rates";
    generation = schedule.enter(109, generation);
    EXPECT_FALSE(schedule.change({}));
    schedule.enter(111, generation);
    EXPECT_TRUE(schedule.change({}));
}

TEST(live, full_ring_drops_are_counted_with_the_ports_own) {
    const live_clock clock;
    config::settings settings = small_probe();
    settings.bins.seconds = 0s;
    scripted_source source(script(1000, {.flags = tcp_syn}));
    source.lost = {7, 2};
    hand_driven probe(settings, pacing::live(clock), {{&source}});
    while (!probe.parts.stages().front()->finished()) {
        probe.parts.stages().front()->poll();
    }
    probe.settle();
    const bins::counters& counters = probe.bins.at(0).summary.header.counters;
    EXPECT_EQ(counters.dropped_ring, 1000 - 255U);
    EXPECT_EQ(counters.dropped_nic, 7U);
    EXPECT_EQ(counters.no_mbuf, 2U);
    expect_one_fate_each(probe.bins, 1000);
}

TEST(live, clock_steps_neither_lose_nor_repeat_a_bin) {
    live_clock clock;
    const microtime steady = clock.now().time - live_clock::system_offset();
    const auto set_clock = [&](microtime seconds) { return clock.follow(seconds * micros_per_second - steady); };
    config::settings settings = small_probe();
    settings.bins.seconds = 3600s;
    scripted_source busy;
    scripted_source idle;
    busy.open = idle.open = true;
    hand_driven probe(settings, pacing::live(clock), {{&busy}, {&idle}});
    for (const microtime seconds : {7300, 2'000'000'900, 7300}) {
        ASSERT_TRUE(set_clock(seconds));
        busy.add({.flags = tcp_syn});
        probe.settle();
    }
    probe.parts.interrupt();
    busy.open = idle.open = false;
    probe.settle();

    ASSERT_EQ(probe.bins.size(), 3U);
    EXPECT_EQ(probe.bins[0].summary.header.start, probe.bins[2].summary.header.start);
    EXPECT_EQ(probe.bins[2].summary.header.sequence, 2U);
    EXPECT_EQ(probe.bins[0].flows.at(0).size, 3U);
    expect_one_fate_each(probe.bins, 3);
}

TEST(live, full_table_narrows_the_prefilter_until_the_next_bin) {
    live_clock clock;
    config::settings settings = small_probe();
    settings.bins.seconds = 0s;
    settings.table.size = 16;
    scripted_source source;
    source.open = true;
    hand_driven probe(settings, pacing::live(clock), {{&source}});
    for (const std::uint8_t flags : {tcp_syn, tcp_syn, tcp_ack}) {
        for (std::uint16_t port = 0; port < 200; ++port) {
            source.add({.port = port, .flags = flags});
        }
        probe.settle();
    }
    EXPECT_EQ(probe.parts.status().totals.untracked, 0U);
    EXPECT_LT(probe.parts.status().rates.p_f, 0.2);

    ASSERT_TRUE(clock.follow(live_clock::system_offset() + micros_per_second));
    for (std::uint16_t port = 1000; port < 1004; ++port) {
        source.add({.port = port, .flags = tcp_syn});
    }
    const std::uint64_t recorded = probe.parts.status().totals.recorded;
    probe.settle();
    EXPECT_EQ(probe.parts.status().totals.recorded, recorded + 4);
}

TEST(traffic_tally, keeps_the_commonest_kind_among_many) {
    traffic_tally tally;
    for (std::uint16_t kind = 1; kind <= 900; ++kind) {
        tally.add({packet::verdict::not_ip, kind});
        tally.add({packet::verdict::not_tcp, 17});
    }
    const auto most = std::max_element(tally.entries().begin(), tally.entries().end(),
                                       [](const auto& a, const auto& b) { return a.packets < b.packets; });
    EXPECT_EQ(most->kind.detail, 17);
    EXPECT_GE(most->packets, 900 - 1800 / 9U);
    EXPECT_LE(most->packets, 900U);
}

}  // namespace
}  // namespace flowcensus::pipeline
