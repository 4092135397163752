#include <gtest/gtest.h>

#include "driven_table.hpp"

namespace flowcensus::table {
namespace {

using bins::flow_end;

table_options carrying(std::size_t capacity = 64, std::uint64_t seed = 0) {
    return {.capacity = capacity, .seed = seed, .carry = 30 * minute};
}

std::vector<sample> handshakes(std::uint32_t first, std::uint32_t count, microtime time = 0) {
    std::vector<sample> samples;
    for (std::uint32_t flow = first; flow < first + count; ++flow) {
        samples.push_back(sample_of(flow, tcp_syn, 0, 0, time));
        samples.push_back(sample_of(flow, tcp_ack, 1, 0, time));
    }
    return samples;
}

TEST(carry, a_flow_is_revised_when_it_has_doubled_and_when_it_ends) {
    driven_table probe(carrying());
    probe.add(handshakes(1, 1));
    EXPECT_EQ(probe.next_minute().flows.at(0).size, 2U);
    std::vector<std::pair<std::uint32_t, std::uint64_t>> sizes_and_previous_bins;
    for (int bin = 1; bin <= 8; ++bin) {
        probe.add({sample_of(1, bin == 8 ? tcp_fin : tcp_ack, 1, 0, probe.now())});
        for (const bins::revised_flow& flow : probe.next_minute().revised) {
            EXPECT_EQ(flow.change.bin, 0U);
            EXPECT_EQ(flow.change.after.end, bin == 8 ? flow_end::fin : flow_end::active);
            sizes_and_previous_bins.emplace_back(flow.change.after.size, flow.change.previous);
        }
    }
    EXPECT_EQ(sizes_and_previous_bins, (decltype(sizes_and_previous_bins){{4, 0}, {8, 2}, {10, 6}}));
    EXPECT_EQ(probe.packets(), 10);
    EXPECT_EQ(probe.table.used(), 0U);
}

TEST(carry, a_new_syn_ends_a_carried_flow_and_the_end_of_the_run_ends_all) {
    driven_table probe(carrying());
    probe.add(handshakes(1, 2));
    probe.next_minute();
    probe.add({sample_of(1, tcp_syn, 77, 0, minute), sample_of(2, tcp_ack, 1, 5, minute)});
    const written_bin& last = probe.finish();
    ASSERT_EQ(last.flows.size(), 1U);
    ASSERT_EQ(last.revised.size(), 2U);
    EXPECT_EQ(last.revised[0].change.after.end, flow_end::reused);
    EXPECT_EQ(last.revised[1].change.after.bytes, 5U);
    EXPECT_EQ(last.totals.open[bins::protocol::tcp].so_far.packets, 3);
    EXPECT_EQ(probe.table.used(), 0U);
}

TEST(carry, half_open_and_closed_flows_leave_nothing_behind) {
    driven_table probe(carrying(1000));
    probe.add(syns_of(0, 500, minute - 1));
    probe.add(
        {sample_of(600, tcp_syn), sample_of(600, tcp_fin, 1), sample_of(601, tcp_syn), sample_of(601, tcp_rst, 1)});
    probe.next_minute();
    EXPECT_EQ(probe.table.used(), 0U);
}

TEST(carry, a_server_that_has_not_spoken_is_carried_if_its_client_answered) {
    driven_table probe(carrying());
    sample answer = sample_of(1, tcp_syn | tcp_ack);
    std::swap(answer.segment.key.src, answer.segment.key.dst);
    probe.add(handshakes(1, 1));
    probe.add({answer, sample_of(2, tcp_syn | tcp_ack)});
    const written_bin& bin = probe.next_minute();
    EXPECT_EQ(bin.flows.at(0).role, bins::flow_role::client);
    EXPECT_EQ(bin.flows.at(1).role, bins::flow_role::server);
    EXPECT_EQ(probe.table.carried(), 2U);
}

TEST(carry, a_flow_that_has_sent_its_fin_waits_for_the_other_direction) {
    driven_table probe(carrying());
    const auto from_server = [](std::uint8_t flags, microtime time) {
        sample made = sample_of(1, flags, 1, 0, time);
        std::swap(made.segment.key.src, made.segment.key.dst);
        return made;
    };
    probe.add({sample_of(1, tcp_syn), from_server(tcp_syn, 0), sample_of(1, tcp_fin, 1), from_server(tcp_ack, 0)});
    for (int bin = 0; bin < 10; ++bin) {
        probe.next_minute();
    }
    probe.add({from_server(tcp_fin, probe.now()), sample_of(1, tcp_ack, 2, 0, probe.now())});
    probe.next_minute();
    EXPECT_EQ(probe.packets(), 6);
    EXPECT_EQ(probe.table.used(), 0U);
}

TEST(carry, with_packet_sampling_an_unsampled_fin_ends_a_flow_and_a_flood_leaves_little) {
    driven_table probe(carrying(30'000), {.p_p = 0.5});
    probe.add({sample_of(1, tcp_syn), sample_of(1, tcp_ack, 1), sample_of(1, tcp_fin, 2, 0, 0, 0)});
    EXPECT_EQ(probe.next_minute().flows.at(0).packets, 2U);
    EXPECT_EQ(probe.table.used(), 0U);
    probe.add(syns_of(10, 20'000, minute));
    probe.next_minute();
    EXPECT_LT(probe.table.used(), 200U);
}

TEST(carry, packets_in_no_flow_are_told_apart_by_cause) {
    driven_table probe(carrying());
    probe.add(handshakes(1, 2));
    for (int bin = 0; bin < 31; ++bin) {
        probe.next_minute();
    }
    EXPECT_EQ(probe.table.used(), 0U);
    probe.add({sample_of(1, tcp_ack, 1, 10, probe.now()), sample_of(9, tcp_ack, 1, 300, probe.now())});
    const bins::packet_shares shares = probe.table.take_shares();
    EXPECT_EQ(shares.followed.packets, 4);
    EXPECT_EQ(shares.expired.bytes, 10);
    EXPECT_EQ(shares.no_syn.bytes, 300);
}

TEST(carry, a_pause_that_is_too_long_ends_a_flow_though_no_bin_closed_in_it) {
    driven_table probe(carrying());
    probe.add(handshakes(1, 2));
    probe.next_minute();
    probe.add({sample_of(1, tcp_ack, 1, 0, 29 * minute), sample_of(2, tcp_ack, 1, 0, 31 * minute)});
    probe.finish();
    EXPECT_EQ(probe.packets(), 5);
    EXPECT_EQ(probe.table.take_shares().expired.packets, 1);
}

TEST(carry, the_packets_of_evicted_flows_are_not_taken_for_lost) {
    driven_table probe(carrying());
    probe.add(handshakes(0, 2000));
    for (int bin = 0; bin < 3; ++bin) {
        probe.next_minute();
        probe.add(handshakes(10'000 * (bin + 1), 100, probe.now()));
        for (std::uint32_t flow = 0; flow < 2000; ++flow) {
            probe.add({sample_of(flow, tcp_ack, 1, 0, probe.now())});
        }
    }
    EXPECT_GT(probe.table.tally().untracked, 6000U);
    EXPECT_EQ(probe.table.take_shares().no_syn.packets, 0);
}

TEST(carry, a_full_table_sheds_without_bias_and_at_little_cost_to_the_bins) {
    constexpr std::uint32_t flows_a_bin = 300;
    constexpr std::uint32_t minutes = 6;
    trial_mean packets;
    trial_mean p_f;
    trial_mean p_f_without_carry;
    double sent = 0;
    for (std::uint64_t seed = 0; seed < 300; ++seed) {
        driven_table probe(carrying(100, seed));
        driven_table flushed({.capacity = 100, .seed = seed});
        sent = 0;
        for (std::uint32_t bin = 0; bin < minutes; ++bin) {
            std::vector<sample> samples = handshakes(bin * flows_a_bin, flows_a_bin, probe.now());
            flushed.add(samples);
            for (std::uint32_t flow = 0; flow < (bin + 1) * flows_a_bin; flow += 5) {
                samples.insert(samples.end(), 1 + flow % 7, sample_of(flow, tcp_ack, 1, 0, probe.now()));
            }
            probe.add(samples);
            sent += double(samples.size());
            p_f.add((bin + 1 < minutes ? probe.next_minute() : probe.finish()).p_f);
            p_f_without_carry.add(flushed.next_minute().p_f);
        }
        packets.add(probe.packets());
    }
    EXPECT_LT(packets.error(), sent / 50);
    EXPECT_NEAR(packets.value(), sent, 3.5 * packets.error());
    EXPECT_GE(p_f.value(), p_f_without_carry.value() * 7 / 8);
}

TEST(carry, a_lower_p_f_thins_the_carried_flows_and_their_coin_goes_on) {
    driven_table probe(carrying(2000));
    probe.add(handshakes(0, 1000));
    probe.change_rates({.p_f = 0.25, .p_p = 0.5});
    probe.next_minute();
    EXPECT_EQ(probe.table.oldest_generation(), 0U);
    for (std::uint32_t flow = 0; flow < 1000; ++flow) {
        probe.add({sample_of(flow, tcp_fin, 1, 0, minute, 1)});
    }
    const written_bin& bin = probe.next_minute();
    EXPECT_EQ(bin.revised.at(0).change.p_before, 1);
    EXPECT_EQ(bin.revised.at(0).change.p_f, 0.25);
    EXPECT_NEAR(probe.packets(), 3000, 4 * std::sqrt(1000 * 0.75 / 0.25));
    EXPECT_EQ(probe.table.oldest_generation(), 1U);
}

TEST(carry, flows_outlive_any_number_of_reloads_that_leave_their_coin_alike) {
    driven_table probe(carrying());
    probe.add(handshakes(1, 1));
    for (unsigned generation = 1; generation <= 40; ++generation) {
        probe.change_rates({});
        probe.next_minute();
        ASSERT_EQ(probe.table.oldest_generation(), generation);
        probe.add({sample_of(1, tcp_ack, 1, 0, probe.now(), static_cast<std::uint8_t>(1U << generation % 8))});
    }
    probe.finish();
    EXPECT_EQ(probe.packets(), 42);
}

}  // namespace
}  // namespace flowcensus::table
