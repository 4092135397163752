#include "probe/held/holder.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "bins/flow_csv.hpp"
#include "probe/held/ledger.hpp"
#include "support/scripted_traffic.hpp"

namespace flowcensus::held {
namespace {

using tests::scripted_packet;

/// A holder and its ledger, with bins of one second that are followed for one more.
class held_run {
public:
    explicit held_run(holder_options options = {.flows = 64},
                      sampling::vector_level width = sampling::supported_vector_levels().back())
        : flows_(with_defaults(options)), classifier_(sampling::flow_hash(1), {.width = width}) {}

    /// The packets of the next bin.
    void play(const std::vector<scripted_packet>& packets, std::size_t burst_size = packet::burst::capacity) {
        flows_.open_bin(opened_, opened_, static_cast<microtime>(opened_) * micros_per_second);
        ++opened_;
        drain();
        tests::scripted_source source(packets);
        source.burst_size = burst_size;
        for (packet::burst frames; source.receive(frames);) {
            const auto& found = classifier_.classify(frames, sampling::first_frames(frames.size), {});
            flows_.add({frames, found, classifier_}, found.tcp);
        }
    }

    std::vector<bins::bin> finish() {
        flows_.finish();
        drain();
        return std::move(bins_);
    }

private:
    static holder_options with_defaults(holder_options options) {
        options.follow = 1;
        options.carry = 10 * micros_per_second;
        options.filter_bytes = 16'000;
        return options;
    }

    void drain() {
        for (std::array<report, 16> room; flows_.has_reports();) {
            ledger_.read(std::span(room).first(flows_.write_reports(room)));
            if (ledger_.has_read(bins_.size()) && bins_.size() < opened_) {
                bins::bin bin{{{.sequence = bins_.size(), .rates = {.p_f = 0.5}}}};
                bin.held = ledger::claim({&ledger_, 1}, bins_.size(), bin.summary);
                bins_.push_back(std::move(bin));
            }
        }
    }

    holder flows_;
    ledger ledger_{bins::protocol::tcp};
    sampling::classifier classifier_;
    std::uint64_t opened_ = 0;
    std::vector<bins::bin> bins_;
};

std::vector<scripted_packet> repeated(std::size_t count, scripted_packet packet,
                                      std::vector<scripted_packet> before = {}) {
    before.insert(before.end(), count, packet);
    return before;
}

TEST(holder, puts_a_flow_in_the_bin_of_its_syn_and_revises_it_when_it_doubles_or_ends) {
    held_run run;
    run.play({{0, 1, packet::tcp_syn | packet::tcp_ack}});
    run.play(repeated(300, {1, 1}));
    run.play(repeated(400, {2, 1}));
    run.play(repeated(10, {3, 1}));
    run.play({});
    const std::vector<bins::bin> bins = run.finish();
    ASSERT_EQ(bins.size(), 5U);
    const bins::held_record& row = bins[0].held.at(0);
    EXPECT_TRUE(row.start_seen);
    EXPECT_EQ(row.role, bins::flow_role::server);
    const std::uint32_t packets = row.change.after.packets;
    EXPECT_EQ(bins[1].summary.held.rows().revisions.at(0).after.packets, packets + 400);
    EXPECT_TRUE(bins[2].held.empty());
    const bins::held_revision last{0, 0, {0, packets + 400, 0, 16}, {0, packets + 410, 0, 16}, packets};
    EXPECT_EQ(bins[3].summary.held.rows().revisions, std::vector{last});
}

TEST(holder, keeps_a_flow_without_a_syn_out_of_the_summary) {
    held_run run;
    run.play(repeated(300, {0, 1}));
    const bins::bin bin = run.finish().at(0);
    EXPECT_FALSE(bin.held.at(0).start_seen);
    EXPECT_EQ(bin.summary.held.rows(), bins::held_rows{});
    EXPECT_EQ(bin.summary.header.held.value().table_accesses, 300 + bin.held[0].change.after.packets);
}

TEST(holder, starts_another_flow_at_a_new_syn_but_not_at_a_repeated_one) {
    for (const auto& [isn, flows] : {std::pair{100U, 1U}, std::pair{900'000U, 2U}}) {
        held_run run;
        std::vector<scripted_packet> packets =
            repeated(300, {0, 1, packet::tcp_ack, 101}, {{0, 1, packet::tcp_syn, 100}});
        packets.push_back({0, 1, packet::tcp_syn, isn});
        run.play(repeated(300, {0, 1, packet::tcp_ack, isn + 1}, packets));
        EXPECT_EQ(run.finish().at(0).held.size(), flows);
    }
}

TEST(holder, gives_the_same_rows_whatever_the_bursts_and_the_vector_width) {
    std::vector<scripted_packet> packets;
    random_stream random(1);
    for (int i = 0; i < 4000; ++i) {
        const auto port = static_cast<std::uint16_t>(random.log_uniform(1, 3000));
        packets.push_back(
            {0, port, random.chance(0.1) ? packet::tcp_syn : packet::tcp_ack, random.below(1 << 20), port % 3 == 0});
    }
    const auto rows_of = [&](std::size_t burst_size, sampling::vector_level width) {
        held_run run({.flows = 32}, width);
        run.play(packets, burst_size);
        const bins::bin bin = run.finish().at(0);
        EXPECT_LT(bin.summary.header.held.value().chance, 1.0 / 32);
        std::string text(bin.held.size() * bins::csv_row_room, ' ');
        text.resize(bins::format_rows(bin.held, true, text.data()) - text.data());
        return text;
    };
    const std::string expected = rows_of(1, sampling::vector_level::plain);
    EXPECT_GE(std::ranges::count(expected, '\n'), 16);
    for (const sampling::vector_level width : sampling::supported_vector_levels()) {
        EXPECT_EQ(rows_of(64, width), expected);
    }
}

TEST(holder, gives_up_only_the_bin_of_a_syn_flood) {
    std::vector<scripted_packet> flood;
    for (std::uint16_t port = 1; port < 4000; ++port) {
        flood.push_back({1, port, packet::tcp_syn});
    }
    held_run run;
    run.play(repeated(300, {0, 0}, {{0, 0, packet::tcp_syn}}));
    run.play(flood);
    run.play(repeated(300, {2, 5000}, {{2, 5000, packet::tcp_syn}}));
    const std::vector<bins::bin> bins = run.finish();
    for (const bins::bin& bin : bins) {
        const bool flooded = bin.summary.header.sequence == 1;
        EXPECT_EQ(bin.summary.header.held.value().flooded, flooded);
        EXPECT_EQ(bin.summary.held.rows().packets.size(), flooded ? 0U : 1U);
    }
}

TEST(syn_filter, finds_few_strangers_until_it_is_too_full_and_forgets_an_earlier_use) {
    std::vector<std::uint64_t> words(2000);
    const auto hash_of = [](std::uint64_t flow) { return static_cast<sampling::hash_value>(mix64(flow)); };
    const auto found_among = [&](const syn_filter& filter, std::uint64_t first, std::uint64_t count) {
        std::uint64_t found = 0;
        for (std::uint64_t flow = first; flow < first + count; ++flow) {
            found += filter.find(hash_of(flow)) != bins::flow_role::unknown ? 1 : 0;
        }
        return found;
    };
    syn_filter filter(words, 0);
    std::uint64_t added = 0;
    while (!filter.too_full()) {
        filter.add(hash_of(added++), bins::flow_role::client);
        filter.flush();
    }
    EXPECT_EQ(found_among(filter, 0, added), added);
    EXPECT_LT(found_among(filter, added, 20'000), 20'000U / 200 + 30);
    syn_filter next(words, 1);
    next.add(hash_of(0), bins::flow_role::client);
    next.flush();
    EXPECT_EQ(found_among(next, 0, added), 1U);
}

TEST(held_index, finds_exactly_the_flows_that_it_holds) {
    random_stream random(1);
    for (const slot flows : {16U, 63U, 64U, 1000U}) {
        held_index index(flows, false);
        sampling::per_frame<sampling::hash_value> hashes{0, sampling::max_hash};
        std::generate(hashes.begin() + 2, hashes.end(), [&] { return static_cast<std::uint32_t>(random.next()); });
        for (std::size_t i = 32; i < 48; ++i) {
            hashes[i] = hashes[i - 30] ^ 1U;  // In the same bucket, with the nearest word.
        }
        sampling::per_frame<slot> expected{};
        for (int step = 0; step < 500; ++step) {
            const std::size_t i = random.next() % hashes.size();
            const slot place = std::array{1U, flows, flows / 2}[random.next() % 3];
            if (expected[i] != no_slot) {
                index.erase(hashes[i], std::exchange(expected[i], no_slot));
            } else if (index.insert(hashes[i], place)) {
                expected[i] = place;
            }
            const sampling::frame_mask wanted = random.next() >> (step % 64) << (step % 7);
            sampling::per_frame<slot> slots{};
            const sampling::frame_mask held = index.find(hashes, wanted, slots);
            for (std::size_t k = 0; k < hashes.size(); ++k) {
                ASSERT_EQ(sampling::holds(held, k) ? slots[k] : no_slot,
                          sampling::holds(wanted, k) ? expected[k] : no_slot);
            }
        }
    }
}

TEST(tally, counts_bytes_that_are_sent_again_once) {
    tally counts{100, 0, 1, 0xffffff00};
    counts.add_segment(0xffffff00, 1000, 0);
    counts.add_segment(0xffffff00, 1000, 0);
    counts.add_segment(1244, 500, 0);  // After a gap of 500.
    counts.add_segment(0, 0, 0);
    counts.add_segment(1U << 30U, 7, 0);
    EXPECT_EQ(counts.bytes, 100 + 1000 + 1000 + 7U);
    EXPECT_EQ(counts.packets, 6U);
}

TEST(thinning, keeps_the_expected_packets_and_bytes) {
    random_stream random(1);
    constexpr int trials = 20'000;
    double packets = 0;
    double bytes = 0;
    for (int i = 0; i < trials; ++i) {
        held_flow flow{.first_bytes = 100, .level = 8};
        if (tally counts{5000, 0, 9}; thin(flow, counts, 12, random)) {
            packets += counts.packets + 7;
            bytes += static_cast<double>(counts.bytes) + 7.0 * flow.first_bytes;
        }
    }
    // Four standard errors: one trial has less than 8 packets and 5,000 bytes.
    EXPECT_NEAR(packets / trials, 9 + 3, 4 * 8 / std::sqrt(trials));
    EXPECT_NEAR(bytes / trials, 5000 + 3 * 100, 4 * 5000 / std::sqrt(trials));
}

}  // namespace
}  // namespace flowcensus::held
