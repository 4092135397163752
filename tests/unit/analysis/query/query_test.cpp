#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "analysis/estimate/durations.hpp"
#include "analysis/query/differences.hpp"
#include "analysis/query/flow_filter.hpp"
#include "analysis/query/grouping.hpp"
#include "base/random.hpp"
#include "support/refusal.hpp"

namespace flowcensus::analysis {
namespace {

using testing::HasSubstr;

constexpr flow_key web_key{{192, 0, 2, 77}, {198, 51, 100, 7}, __builtin_bswap16(50000), __builtin_bswap16(443)};
constexpr flow_key dns6_key{{0x20, 1, 0x0d, 0xb8, 0, 0, 0, 0, 0xff, 0xff, 0, 0, 0, 0, 0, 1},
                            {0xfe, 0x80},
                            __builtin_bswap16(53),
                            __builtin_bswap16(9),
                            flow_key::ipv6_bit | 5U};

TEST(flow_filter, picks_by_addresses_ports_and_protocol) {
    struct expectation {
        const char* expression;
        bool web;
        bool dns6;
        bool needs_addresses;
    };
    for (const auto& [expression, web, dns6, needs_addresses] : {
             expectation{"", true, true, false},
             {"tcp port 443", true, false, false},
             {"not udp", true, false, false},
             {"src portrange 1-1023", false, true, false},
             {"dst port 53", false, false, false},
             {"src net 192.0.2.0/24 and dst host 198.51.100.7", true, false, true},
             {"src 198.51.100.7", false, false, true},
             {"net 2001:db8::/32", false, true, true},
             {"ip6", false, true, true},
         }) {
        const flow_filter filter(expression);
        EXPECT_EQ(filter.matches(web_key, bins::protocol::tcp), web) << expression;
        EXPECT_EQ(filter.matches(dns6_key, bins::protocol::udp), dns6) << expression;
        EXPECT_EQ(filter.needs_addresses(), needs_addresses) << expression;
    }
}

TEST(flow_filter, refuses_by_name_what_a_flow_does_not_have) {
    for (const auto& [expression, name] : {std::pair{"port 80 and len>100", "\"len\""},
                                           {"not(vlan 5)", "\"vlan\""},
                                           {"greater 64", "\"greater\""},
                                           {"tcp[tcpflags] & tcp-syn != 0", "\"tcp[tcpflags]\""},
                                           {"ip [8] < 5", "\"ip [8]\""},
                                           {"ether src 2:0:0:0:0:1", "\"ether\""},
                                           {"port 80 and", "syntax error"}}) {
        EXPECT_THAT(tests::refusal([typed = expression] { const flow_filter filter(typed); }), HasSubstr(name));
    }
}

TEST(grouping, labels_a_flow_by_its_key) {
    const auto label = [](const char* by, const flow_key& key, bins::flow_role role = {}) {
        return grouping(by).label_of(grouping(by).key_of({{}, bins::protocol::tcp, role, key}));
    };
    EXPECT_EQ(label("service", web_key), "tcp/443");
    EXPECT_EQ(label("service", web_key, bins::flow_role::server), "tcp/50000");
    EXPECT_EQ(label("src/26", web_key), "192.0.2.64/26");
    EXPECT_EQ(label("src/0", web_key), "0.0.0.0/0");
    EXPECT_EQ(label("dst/48", web_key), "198.51.100.7/32");
    EXPECT_EQ(label("src/24", dns6_key), "2001:d00::/24");
    EXPECT_EQ(label("src/72", dns6_key), "2001:db8:0:0:ff00::/72");
    EXPECT_EQ(label("zone", dns6_key), "5");
    EXPECT_EQ(label("ip_version", dns6_key), "IPv6");
    EXPECT_THAT(tests::refusal([] { const grouping by("role/8"); }), HasSubstr("only src and dst"));
    EXPECT_THAT(tests::refusal([] { const grouping by("src/129"); }), HasSubstr("prefix length"));
}

TEST(durations, keep_three_digits_from_microseconds_to_weeks) {
    bins::bin_summary bin{{.method = bins::method::fs}};
    for (const microtime micros : {microtime{0}, microtime{999}, microtime{1'234'567}, microtime{2'000'000'000'000}}) {
        bin.sizes.add(timed_counts(5, 5 + micros, bins::flow_end::fin));
    }
    bin_pool pool({.part_of_link = true});
    pool.add(bin);
    const size_estimate found = estimate_sizes(pool, {.unit = size_unit::seconds});
    EXPECT_DOUBLE_EQ(found.mean_size.value, 2'000'001.235566 / 4);
    EXPECT_DOUBLE_EQ(found.quantiles.at(0).size.value, 0.000999);
    EXPECT_DOUBLE_EQ(found.quantiles.at(1).size.value, 2e6);
    for (const share_row& row : found.buckets) {
        const bool holds_one = row.from == 1'000'000 || row.from == 1'000'000'000'000;
        EXPECT_DOUBLE_EQ(row.theta.value, row.to == 999 ? 0.5 : (holds_one ? 0.25 : 0)) << row.from;
    }
}

/// The flows that `p_f` selects from a fresh draw of 4,000 Pareto sizes.
size_estimate sampled_link(random_stream& random, double p_f, double shape) {
    const auto uniform = [&] { return std::ldexp(static_cast<double>(random.next() >> 11U) + 1, -53); };
    bins::bin_summary bin{{.rates = {p_f}}};
    for (double flow = 0; (flow += p_f < 1 ? std::ceil(std::log(uniform()) / std::log1p(-p_f)) : 1) <= 4000;) {
        const auto size = static_cast<std::uint32_t>(std::min(1e5, std::pow(uniform(), -1 / shape)));
        bin.sizes.add({.packets = size, .size = size, .syns = 1});
    }
    bin_pool pool({.part_of_link = true});
    pool.add(bin);
    return estimate_sizes(pool, {.brief = true});
}

bool anything_marked(const size_estimate& now, const size_estimate& against) {
    difference_list list;
    list.add_flow_rates(now.flows, 60, against.flows, 60);
    list.add_distributions(now, against);
    return std::ranges::any_of(list.marked(), &difference::marked);
}

TEST(difference_list, marks_like_traffic_under_one_time_in_twenty_and_a_changed_shape_nearly_always) {
    random_stream random(1, purpose::index);
    constexpr int pairs = 200;
    int false_marks = 0;
    int found = 0;
    for (int pair = 0; pair < pairs; ++pair) {
        const size_estimate now = sampled_link(random, 0.25, 1.1);
        false_marks += anything_marked(now, sampled_link(random, pair % 2 == 0 ? 0.25 : 0.02, 1.1)) ? 1 : 0;
        found += pair < 20 && anything_marked(now, sampled_link(random, 0.25, 1.6)) ? 1 : 0;
    }
    EXPECT_LE(false_marks, pairs / 20);
    EXPECT_GE(found, 19);
}

}  // namespace
}  // namespace flowcensus::analysis
