#include "probe/export/ipfix.hpp"

#include <gtest/gtest.h>

#include <bit>
#include <future>
#include <thread>

#include "base/text/usage_error.hpp"
#include "bins/bin.hpp"
#include "ipfix_reader.hpp"
#include "loopback.hpp"
#include "probe/export/ipfix_encoder.hpp"
#include "unit/bins/stored_bins.hpp"

namespace flowcensus::exporting {
namespace {

using namespace std::chrono_literals;

constexpr unsigned inferred_size = ipfix_reader::own_bit | 1U;

/// Flows of sizes `first`, `first` + 1 and so on. Every third is IPv6.
std::shared_ptr<bins::bin> numbered_bin(std::uint32_t flows, std::uint32_t first = 0) {
    auto bin = std::make_shared<bins::bin>();
    bin->summary.header.probe = "123456789";
    bin->flows.resize(flows);
    for (std::uint32_t i = 0; i < flows; ++i) {
        bin->flows[i].size = first + i;
        bin->flows[i].key.scope = i % 3 == 2 ? flow_key::ipv6_bit : 0;
    }
    return bin;
}

std::uint64_t value(const ipfix_reader::record& record, unsigned element) {
    return ipfix_reader::number(record.at(element));
}

ipfix_reader read_flows(const loopback_socket& from, std::size_t flows) {
    ipfix_reader reader;
    while (reader.flows.size() < flows) {
        const std::string bytes = from.receive();
        if (bytes.empty()) {
            throw std::runtime_error("the connection ended early");
        }
        reader.feed(bytes);
    }
    return reader;
}

void expect_numbered(const ipfix_reader& reader, std::uint32_t first, std::size_t flows) {
    ASSERT_EQ(reader.flows.size(), flows);
    for (const ipfix_reader::record& flow : reader.flows) {
        ASSERT_EQ(value(flow, inferred_size), first++);
    }
}

template <typename Condition>
void await_figures(const ipfix_exporter& exporter, Condition holds) {
    for (int turn = 0; turn < 30'000 && !holds(exporter.figures()); ++turn) {
        std::this_thread::sleep_for(1ms);
    }
    ASSERT_TRUE(holds(exporter.figures()));
}

TEST(ipfix, a_record_holds_the_sampled_count_and_the_inferred_size_apart) {
    const auto collector = loopback_socket::bound(SOCK_DGRAM);
    const auto bin = numbered_bin(0);
    bin->flows.push_back({{.bytes = 5'000'000'000, .packets = 4, .size = 31, .end = bins::flow_end::active},
                          bins::protocol::tcp,
                          bins::flow_role::server,
                          {{192, 0, 2, 1}, {198, 51, 100, 7}, htons(443), htons(50000), 77},
                          1'700'000'000'123'456,
                          1'700'000'002'999'999});
    bin->flows.push_back(bin->flows[0]);
    bin->flows[1].key.scope = flow_key::ipv6_bit;
    bin->flows[1].key.dst[15] = 9;
    bin->flows[1].end = bins::flow_end::rst;
    ipfix_exporter exporter({.url = "udp://" + collector.endpoint()});
    exporter.submit(bin);

    const ipfix_reader reader = read_flows(collector, 2);
    EXPECT_EQ(reader.domain, 0xcbf43926U);  // CRC-32's check value.
    std::map<unsigned, std::uint64_t> ipv4;
    for (const auto& [element, bytes] : reader.flows[0]) {
        ipv4[element] = ipfix_reader::number(bytes);
    }
    const std::map<unsigned, std::uint64_t> expected{{2, 4},
                                                     {4, 6},
                                                     {7, 443},
                                                     {8, 0xc0000201},
                                                     {11, 50000},
                                                     {12, 0xc6336407},
                                                     {60, 4},
                                                     {136, 2},
                                                     {152, 1'700'000'000'123},
                                                     {153, 1'700'000'002'999},
                                                     {0x8001, 31},
                                                     {0x8002, 5'000'000'000},
                                                     {0x8003, 77}};
    EXPECT_EQ(ipv4, expected);
    const auto& dst = bin->flows[1].key.dst;
    EXPECT_EQ(reader.flows[1].at(28), std::string(dst.begin(), dst.end()));
    EXPECT_FALSE(reader.flows[1].contains(8));
    EXPECT_EQ(value(reader.flows[1], 136), 3U);
}

TEST(ipfix, each_bin_states_its_own_rates_and_the_running_totals) {
    const auto collector = loopback_socket::bound(SOCK_DGRAM);
    ipfix_exporter exporter({.url = "udp://" + collector.endpoint()});
    for (const double p_f : {0.5, 0.125}) {
        const auto bin = numbered_bin(1);
        bin->summary.header.rates = {p_f, 0.25};
        bin->summary.header.counters = {.tcp = 1000, .audited = 10, .unselected = 600, .unsampled = 290};
        exporter.submit(bin);
    }
    const auto selectors = read_flows(collector, 2).selectors;
    using row = std::tuple<std::uint64_t, double, std::uint64_t, std::uint64_t>;
    std::vector<row> rows;
    for (const auto& s : selectors) {
        rows.emplace_back(value(s, 302), std::bit_cast<double>(value(s, 311)), value(s, 318), value(s, 319));
        for (const unsigned multiplier : {34, 35, 48, 49, 50, 305, 306}) {
            EXPECT_FALSE(s.contains(multiplier));
        }
    }
    EXPECT_EQ(rows,
              (std::vector<row>{{1, 0.5, 1000, 400}, {2, 0.25, 400, 100}, {1, 0.125, 2000, 800}, {2, 0.25, 800, 200}}));
}

TEST(ipfix, a_revision_is_a_continuation_record_of_what_the_flow_gained) {
    const auto collector = loopback_socket::bound(SOCK_DGRAM);
    const auto bin = std::make_shared<bins::bin>(bins::stored_bins::bin_with_all_parts(1));
    bin->revised.insert(bin->revised.begin(), bin->revised[0]);
    bin->revised[0].change.before = bin->revised[0].change.after;  // It gains nothing, and has no record.
    bin->summary.header.counters = {.udp = 40, .udp_recorded = 9, .udp_unselected = 30, .udp_dropped = 1};
    ipfix_exporter exporter({.url = "udp://" + collector.endpoint()});
    exporter.submit(bin);
    const ipfix_reader reader = read_flows(collector, 5);
    exporter.finish();
    EXPECT_EQ(std::pair(exporter.figures().records_sent, exporter.figures().records_lost), std::pair(5UL, 0UL));

    using row = std::array<std::uint64_t, 4>;
    std::vector<row> rows;
    for (const auto& flow : reader.flows) {
        rows.push_back({value(flow, 4), value(flow, 2), value(flow, inferred_size), value(flow, 0x8002)});
    }
    EXPECT_EQ(rows, (std::vector<row>{
                        {6, 1, 1, 0}, {17, 2, 2, 2400}, {6, 1, 1, 7919}, {6, 26, 61, 85'000}, {17, 3, 3, 3600}}));
    const auto& continued = reader.flows[3];
    EXPECT_EQ((row{value(continued, 152), value(continued, 153), value(continued, 136), value(continued, 376)}),
              (row{2000, 3500, 3, 0}));
    EXPECT_EQ(std::bit_cast<double>(value(continued, 311)), 0.125);
    const auto& udp = reader.selectors.at(2);
    EXPECT_EQ((row{value(udp, 302), value(udp, 311), value(udp, 318), value(udp, 319)}),
              (row{3, std::bit_cast<std::uint64_t>(0.25), 40, 10}));
}

TEST(ipfix, with_addresses_off_no_address_is_sent) {
    const auto collector = loopback_socket::bound(SOCK_DGRAM);
    ipfix_exporter exporter({.url = "udp://" + collector.endpoint(), .addresses = false});
    exporter.submit(numbered_bin(3));
    const ipfix_reader reader = read_flows(collector, 3);
    for (const auto& flow : reader.flows) {
        for (const unsigned address : {8, 12, 27, 28}) {
            EXPECT_FALSE(flow.contains(address));
        }
    }
    EXPECT_EQ(value(reader.flows[2], 60), 6U);
}

TEST(ipfix, udp_is_paced_in_small_datagrams_with_templates_refreshed) {
    const auto collector = loopback_socket::bound(SOCK_DGRAM);
    ipfix_exporter exporter(
        {.url = "udp://" + collector.endpoint(), .records_per_second = 2000, .template_period = 60ms});
    const auto start = std::chrono::steady_clock::now();
    exporter.submit(numbered_bin(500));
    const ipfix_reader reader = read_flows(collector, 500);
    EXPECT_GT(std::chrono::steady_clock::now() - start, 225ms);  // The last datagram's records are not waited for.
    expect_numbered(reader, 0, 500);
    EXPECT_GE(reader.template_sets, 2U);
    EXPECT_LE(reader.longest_message, ipfix_encoder::max_message);
    EXPECT_GT(reader.longest_message, ipfix_encoder::max_message - 100);
}

TEST(ipfix, records_wait_while_a_udp_port_refuses_them) {
    // Bound by number, a socket keeps its port when it is disconnected.
    const std::uint16_t port = loopback_socket::bound(SOCK_DGRAM).port();
    const auto collector = loopback_socket::bound(SOCK_DGRAM, port);
    collector.refuse_datagrams();
    ipfix_exporter exporter({.url = "udp://" + collector.endpoint()});
    exporter.submit(numbered_bin(50));
    std::this_thread::sleep_for(150ms);
    EXPECT_EQ(exporter.figures().records_waiting, 50U);
    collector.accept_datagrams();
    expect_numbered(read_flows(collector, 50), 0, 50);
}

TEST(ipfix, tcp_reconnects_with_new_templates_and_loses_nothing_between_bins) {
    const auto collector = loopback_socket::bound(SOCK_STREAM);
    collector.listen();
    ipfix_exporter exporter({.url = "tcp://" + collector.endpoint()});
    for (const std::uint32_t first : {0, 100, 200}) {
        exporter.submit(numbered_bin(100, first));
        const auto connection = collector.accept();
        const ipfix_reader reader = read_flows(connection, 100);
        expect_numbered(reader, first, 100);
        EXPECT_EQ(reader.selectors.size(), 2U);
        await_figures(exporter, [](const ipfix_figures& now) { return now.records_waiting == 0; });
    }
    exporter.finish();
    EXPECT_EQ(exporter.figures().records_sent, 300U);
    EXPECT_EQ(exporter.figures().records_lost, 0U);
}

TEST(ipfix, a_full_queue_loses_the_oldest_bins) {
    const auto collector = loopback_socket::bound(SOCK_STREAM);
    ipfix_exporter exporter({.url = "tcp://" + collector.endpoint(), .queue_bytes = 1});
    for (std::uint32_t i = 0; i < 20; ++i) {
        exporter.submit(numbered_bin(10, 10 * i));
    }
    // The newest waits, and perhaps one that the thread has in hand.
    EXPECT_GE(exporter.figures().records_lost, 180U);
    EXPECT_FALSE(exporter.figures().connected);
    const std::uint64_t kept = exporter.figures().records_waiting;
    collector.listen();
    const auto connection = collector.accept();
    EXPECT_EQ(value(read_flows(connection, kept).flows.back(), inferred_size), 199U);
    exporter.finish();
    EXPECT_EQ(exporter.figures().records_sent + exporter.figures().records_lost, 200U);
}

TEST(ipfix, in_replay_a_healthy_collector_gets_everything_through_a_tiny_queue) {
    const auto collector = loopback_socket::bound(SOCK_STREAM);
    collector.listen();
    auto reading = std::async(std::launch::async, [&] { return read_flows(collector.accept(), 3000); });
    ipfix_exporter exporter(
        {.url = "tcp://" + collector.endpoint(), .queue_bytes = 1, .wait_for_room = true, .patience = 30s});
    for (std::uint32_t i = 0; i < 30; ++i) {
        exporter.submit(numbered_bin(100, 100 * i));
    }
    exporter.finish();
    expect_numbered(reading.get(), 0, 3000);
}

TEST(ipfix, a_dead_collector_is_given_up_and_its_records_are_counted) {
    const auto stream = loopback_socket::bound(SOCK_STREAM);
    const auto datagrams = loopback_socket::bound(SOCK_DGRAM);
    datagrams.refuse_datagrams();
    for (const std::string& url : {"tcp://" + stream.endpoint(), "udp://" + datagrams.endpoint()}) {
        ipfix_exporter exporter({.url = url, .queue_bytes = 1, .wait_for_room = true, .patience = 100ms});
        for (int i = 0; i < 1000; ++i) {
            exporter.submit(numbered_bin(5));
        }
        exporter.finish();
        EXPECT_EQ(exporter.figures().records_lost, 5000U) << url;
        EXPECT_EQ(exporter.figures().records_sent + exporter.figures().records_waiting, 0U) << url;
    }
}

TEST(ipfix, a_collector_that_never_reads_is_given_up) {
    const auto collector = loopback_socket::bound(SOCK_STREAM);
    collector.listen();
    ipfix_exporter exporter({.url = "tcp://" + collector.endpoint(), .patience = 100ms});
    exporter.submit(numbered_bin(200'000));
    exporter.finish();
    const ipfix_figures end = exporter.figures();
    EXPECT_GT(end.records_lost, 0U);
    EXPECT_EQ(end.records_sent + end.records_lost, 200'000U);
}

TEST(ipfix, a_connection_cut_in_mid_bin_goes_on_without_sending_a_record_twice) {
    const auto collector = loopback_socket::bound(SOCK_STREAM);
    collector.listen();
    ipfix_exporter exporter({.url = "tcp://" + collector.endpoint()});
    exporter.submit(numbered_bin(300'000));
    const std::uint64_t last_read = value(read_flows(collector.accept(), 1).flows.back(), inferred_size);
    const auto second = collector.accept();
    const ipfix_reader reader = read_flows(second, 1);
    EXPECT_GT(value(reader.flows[0], inferred_size), last_read);
    EXPECT_EQ(reader.selectors.size(), 2U);
}

TEST(ipfix, a_bad_url_is_refused_at_once) {
    for (const char* url : {"sctp://127.0.0.1:4739", "udp://127.0.0.1", "tcp://:4739", "udp://127.0.0.1:70000"}) {
        EXPECT_THROW(ipfix_exporter({.url = url}), text::usage_error) << url;
    }
}

}  // namespace
}  // namespace flowcensus::exporting
