#include "bins/activity.hpp"

#include <gtest/gtest.h>

#include <algorithm>

#include "base/random.hpp"
#include "bins/json/bin_json.hpp"

namespace flowcensus::bins {
namespace {

flow_record open_between(microtime first, microtime last, flow_role role = flow_role::client) {
    return {{}, protocol::tcp, role, {}, first, last};
}

TEST(activity, few_flows_keep_their_exact_times_and_weights) {
    activity_tally tally;
    tally.add({.rates = {.p_f = 0.5}}, std::array{open_between(100, 299), open_between(200, 200, flow_role::server)});
    tally.add(std::array{revised_flow{.change = {.p_f = 0.25}, .last_before = 49, .last = 149}});
    const activity found = tally.result();
    EXPECT_EQ(found.clients, 1U);
    EXPECT_EQ(found.servers, 1U);
    EXPECT_EQ(found.open[0], (level_curve{0, {{50, 4}, {100, 6}, {150, 2}, {200, 4}, {201, 2}, {300, 0}}}));
    EXPECT_EQ(parse_summary(to_json({.activity = found})).activity, found);
    EXPECT_FALSE(parse_summary(to_json({})).activity);
}

TEST(activity, many_flows_give_a_bounded_curve_that_is_exact_at_its_ticks_in_any_order) {
    random_stream random(1, purpose::index);
    std::vector<flow_record> flows;
    for (int i = 0; i < 2000; ++i) {
        const auto first = static_cast<microtime>(random.next() % 60'000'000);
        flows.push_back(open_between(first, first + static_cast<microtime>(random.next() % 9'000'000)));
    }
    std::array<activity_tally, 2> tallies;
    tallies[0].add({}, flows);
    std::ranges::reverse(flows);
    tallies[1].add({}, flows);
    EXPECT_EQ(tallies[0].result(), tallies[1].result());

    const level_curve curve = tallies[0].result().open[0];
    EXPECT_GT(curve.levels.size(), 200U);
    EXPECT_LE(curve.levels.size(), 512U);
    for (const flow_level& level : curve.levels) {
        const microtime end = ((level.tick + 1) << curve.tick_bits) - 1;
        const auto open = [&](const flow_record& flow) { return flow.first <= end && flow.last >= end; };
        EXPECT_EQ(level.flows, std::ranges::count_if(flows, open));
    }
}

}  // namespace
}  // namespace flowcensus::bins
