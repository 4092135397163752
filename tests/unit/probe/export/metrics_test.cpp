#include "probe/export/metrics.hpp"

#include <civetweb.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <future>

#include "base/text/usage_error.hpp"
#include "bins/bin.hpp"
#include "loopback.hpp"

namespace flowcensus::exporting {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

std::string scrape(std::uint16_t port, const std::string& path = "/metrics") {
    const auto connection = loopback_socket::connected(port);
    connection.send("GET " + path + " HTTP/1.0\r\n\r\n");
    std::string reply;
    for (std::string part = connection.receive(); !part.empty(); part = connection.receive()) {
        reply += part;
    }
    return reply;
}

double sample(const std::string& page, const std::string& name, const std::string& labels = "") {
    const std::string series = "\nflowcensus_" + name + "{probe=\"edge\"" + labels + "} ";
    const std::size_t at = page.find(series);
    if (at == std::string::npos) {
        throw std::runtime_error("no series" + series);
    }
    return std::stod(page.substr(at + series.size()));
}

bins::bin_summary exact_bin(const std::vector<std::uint32_t>& sizes) {
    bins::bin_summary bin;
    for (const std::uint32_t size : sizes) {
        bin.sizes.add({.packets = size, .size = size, .syns = 1, .ends_on_syn = size == 1});
    }
    const std::uint64_t flows = sizes.size();
    bin.header.counters = {.syn = flows, .flows = flows, .census_flows = flows, .census_syns = flows};
    return bin;
}

TEST(metrics, a_scrape_shows_the_status_and_the_latest_bin_alone) {
    const std::uint16_t port = loopback_socket::bound(SOCK_STREAM).port();
    probe_status status{.totals = {.recorded = 70, .not_ip = 5, .dropped_ring = 3, .dropped_nic = 11},
                        .table_flows = 25,
                        .table_capacity = 100,
                        .rates = {0.125, 0.5},
                        .export_lag = std::chrono::seconds(9)};
    metrics_server server("127.0.0.1:" + std::to_string(port), "edge", [&] { return status; });

    std::string page = scrape(port);
    EXPECT_EQ(sample(page, "packets_total", ",fate=\"not_ip\""), 5);
    EXPECT_EQ(sample(page, "dropped_packets_total", ",cause=\"nic\""), 11);
    EXPECT_EQ(sample(page, "dropped_packets_total", ",cause=\"ring\""), 3);
    EXPECT_EQ(sample(page, "table_fill_ratio"), 0.25);
    EXPECT_EQ(sample(page, "flow_sampling_ratio"), 0.125);
    EXPECT_EQ(sample(page, "packet_sampling_ratio"), 0.5);
    EXPECT_EQ(sample(page, "export_lag_seconds"), 9);
    EXPECT_THAT(page, Not(testing::AnyOf(HasSubstr("ipfix"), HasSubstr("bin_flows"), HasSubstr("last_write"))));
    EXPECT_THAT(scrape(port, "/"), HasSubstr(" 404 "));

    server.observe(exact_bin({5000}));
    server.observe(exact_bin({1, 1, 3, 35}));
    for (int repeat = 0; repeat < 2; ++repeat) {
        page = scrape(port);
        EXPECT_DOUBLE_EQ(sample(page, "bin_flows"), 4);
        EXPECT_DOUBLE_EQ(sample(page, "bin_mean_size_packets"), 10);
        EXPECT_DOUBLE_EQ(sample(page, "bin_one_packet_ratio"), 0.5);
        EXPECT_DOUBLE_EQ(sample(page, "bin_ccdf_ratio", ",size=\"2\""), 0.5);
        EXPECT_DOUBLE_EQ(sample(page, "bin_ccdf_ratio", ",size=\"32\""), 0.25);
        EXPECT_EQ(sample(page, "bin_ccdf_ratio", ",size=\"64\""), 0);
    }

    server.observe(exact_bin({}));
    page = scrape(port);
    EXPECT_EQ(sample(page, "bin_flows"), 0);
    EXPECT_THAT(page, Not(HasSubstr("bin_ccdf")));
}

TEST(metrics, the_recent_distribution_follows_revisions_until_their_bin_is_an_hour_old) {
    const std::uint16_t port = loopback_socket::bound(SOCK_STREAM).port();
    metrics_server server("127.0.0.1:" + std::to_string(port), "edge", [] { return probe_status{}; });
    const auto observe = [&](std::uint64_t sequence, bins::bin_summary bin) {
        bin.header.sequence = sequence;
        bin.header.seconds = 1800;
        bin.header.start = 1800 * static_cast<std::int64_t>(sequence);
        server.observe(bin);
        return scrape(port);
    };
    const std::string tcp = ",protocol=\"tcp\"";
    EXPECT_DOUBLE_EQ(sample(observe(0, exact_bin({2, 10})), "recent_mean_size_packets", tcp), 6);

    bins::bin_summary later = exact_bin({4});
    later.revisions.push_back(
        {.before = {.packets = 10, .size = 10, .syns = 1}, .after = {.packets = 300, .size = 300, .syns = 1}});
    later.header.udp = {.p_f = 0.5, .flows = 1};
    later.udp_sizes.add({.packets = 7, .size = 7});
    std::string page = observe(1, later);
    EXPECT_DOUBLE_EQ(sample(page, "bin_mean_size_packets"), 4);
    EXPECT_DOUBLE_EQ(sample(page, "recent_mean_size_packets", tcp), 102);
    EXPECT_DOUBLE_EQ(sample(page, "recent_ccdf_ratio", tcp + ",size=\"256\""), 1.0 / 3);
    EXPECT_DOUBLE_EQ(sample(page, "recent_flows", ",protocol=\"udp\""), 2);

    page = observe(2, exact_bin({8}));
    EXPECT_DOUBLE_EQ(sample(page, "recent_mean_size_packets", tcp), 6);
    EXPECT_EQ(sample(page, "revisions_total"), 1);
}

TEST(metrics, a_slow_scrape_does_not_hold_up_a_bin_and_a_name_stays_in_its_label) {
    const std::uint16_t port = loopback_socket::bound(SOCK_STREAM).port();
    std::promise<void> entered;
    std::promise<void> released;
    metrics_server server("localhost:" + std::to_string(port), "a\"} 1\nb\\", [&] {
        entered.set_value();
        released.get_future().wait();
        return probe_status{};
    });
    auto page = std::async(std::launch::async, [&] { return scrape(port); });
    entered.get_future().wait();
    server.observe(exact_bin({2}));
    released.set_value();
    EXPECT_THAT(page.get(), HasSubstr(R"(flowcensus_bin_flows{probe="a\"} 1\nb\\"} 1)"));
}

TEST(metrics, an_address_that_cannot_be_bound_is_named_with_the_cause) {
    const auto taken = loopback_socket::bound(SOCK_STREAM);
    taken.listen();
    const auto start = [](const std::string& listen) { metrics_server(listen, "edge", [] { return probe_status{}; }); };
    EXPECT_THAT([&] { start(taken.endpoint()); },
                testing::ThrowsMessage<std::runtime_error>(
                    AllOf(HasSubstr("metrics.listen"), HasSubstr(taken.endpoint()), HasSubstr("already in use"))));
    EXPECT_THROW(start("127.0.0.1"), text::usage_error);
}

TEST(metrics, ipv6_is_served_or_refused_with_the_cause) {
    const auto start = [] {
        const std::string port = std::to_string(loopback_socket::bound(SOCK_STREAM).port());
        metrics_server("[::1]:" + port, "edge", [] { return probe_status{}; });
    };
    if (mg_check_feature(MG_FEATURES_IPV6) != 0) {
        EXPECT_NO_THROW(start());
    } else {
        EXPECT_THAT(start, testing::ThrowsMessage<std::runtime_error>(HasSubstr("no IPv6; give an IPv4 address")));
    }
}

}  // namespace
}  // namespace flowcensus::exporting
