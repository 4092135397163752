#include <gtest/gtest.h>

#include "driven_table.hpp"

namespace flowcensus::table {
namespace {

sample datagram(std::uint32_t flow, microtime time, std::uint32_t payload = 100) {
    sample made = sample_of(flow, 0, 0, payload, time, 0);
    made.segment.tcp.header_words = packet::udp_header_words;
    return made;
}

std::vector<sample> datagrams(std::uint32_t first, std::uint32_t count, microtime time) {
    std::vector<sample> samples;
    for (std::uint32_t flow = first; flow < first + count; ++flow) {
        samples.push_back(datagram(flow, time));
    }
    return samples;
}

TEST(udp, a_flow_starts_at_any_packet_and_ends_after_the_timeout) {
    driven_table probe({.capacity = 16, .udp_timeout = 10}, {.p_p = 0.1});
    probe.add({datagram(1, 0), sample_of(1, tcp_syn), datagram(1, 10, 7), datagram(1, 21)});
    const auto& flows = probe.finish().flows;
    ASSERT_EQ(flows.size(), 3U);
    EXPECT_EQ(flows[0].protocol, bins::protocol::udp);
    EXPECT_EQ(flows[0].size, 2U);
    EXPECT_EQ(flows[0].bytes, 107U);
    EXPECT_EQ(flows[0].end, bins::flow_end::idle);
    EXPECT_EQ(flows[1].protocol, bins::protocol::tcp);
    EXPECT_EQ(flows[1].size, 1U);
    EXPECT_EQ(flows[2].size, 1U);
    EXPECT_EQ(probe.table.tally().udp_recorded, 3U);
    EXPECT_EQ(probe.table.tally().recorded, 1U);
}

TEST(udp, a_flood_lowers_its_own_rate_and_not_that_of_tcp) {
    driven_table probe({.capacity = 1000, .carry = 30 * minute});
    probe.add(syns_of(0, 400));
    probe.add(datagrams(0, 100'000, 0));
    probe.add(syns_of(400, 400));
    const written_bin& bin = probe.next_minute();
    EXPECT_EQ(bin.p_f, 1);
    EXPECT_LT(bin.udp_p_f, 0.003);
    EXPECT_EQ(probe.packets(), 800);
}

TEST(udp, the_rest_of_an_evicted_flow_is_no_new_flow_when_the_rate_recovers) {
    constexpr std::uint32_t lasting = 60;
    constexpr std::uint32_t fresh = 20;
    trial_mean flows_after_flood;
    trial_mean packets;
    for (std::uint64_t seed = 0; seed < 150; ++seed) {
        driven_table probe({.capacity = 200, .seed = seed, .carry = 30 * minute});
        for (std::uint32_t bin = 0; bin < 5; ++bin) {
            probe.add(datagrams(0, lasting, probe.now() + minute / 4));
            probe.add(datagrams(1000 * (bin + 1), bin == 0 ? 800 : fresh, probe.now() + minute / 2));
            probe.add(datagrams(0, lasting, probe.now() + minute * 3 / 4));
            bin < 4 ? probe.next_minute() : probe.finish();
        }
        const written_bin& after = probe.written[1];
        EXPECT_LT(after.udp_p_f, 0.3);
        flows_after_flood.add(double(after.flows.size()) / after.udp_p_f);
        packets.add(probe.packets(bins::protocol::udp));
        ASSERT_EQ(probe.written[4].udp_p_f, 1);
        ASSERT_EQ(probe.written[4].flows.size(), fresh);
    }
    EXPECT_NEAR(flows_after_flood.value(), fresh, 4 * std::sqrt(fresh / 0.1 / 150));
    EXPECT_LT(packets.error(), 25);
    EXPECT_NEAR(packets.value(), 10 * lasting + 800 + 4 * fresh, 3.5 * packets.error());
}

}  // namespace
}  // namespace flowcensus::table
