#include "lab/synth/schedule.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

namespace flowcensus::synth {
namespace {

using namespace std::chrono_literals;

using flow_packets = std::vector<scheduled_packet>;

recipe timed_recipe(const char* spec, std::uint64_t flows, flow_timing timing) {
    return {.sizes = analysis::parse_distribution(spec, "test"), .flows = flows, .timing = std::move(timing)};
}

std::vector<flow_packets> scheduled_flows(const recipe& wanted) {
    std::map<std::tuple<int, int, int, int>, flow_packets> by_key;
    microtime now = 0;
    for (timed_schedule schedule(wanted); !schedule.done();) {
        const scheduled_packet sent = schedule.next();
        EXPECT_GE(sent.elapsed, now);
        now = sent.elapsed;
        by_key[{sent.ends.client, sent.ends.server, sent.ends.client_port, sent.ends.server_port}].push_back(sent);
    }
    std::vector<flow_packets> flows;
    flows.reserve(by_key.size());
    for (auto& [key, flow] : by_key) {
        flows.push_back(std::move(flow));
    }
    return flows;
}

microtime duration_of(const flow_packets& flow) {
    return flow.back().elapsed - flow.front().elapsed;
}

TEST(timed_schedule, each_kind_of_flow_has_its_own_truth) {
    const recipe wanted = timed_recipe("pareto:1.2,300", 2000,
                                       {.long_share = 0.1,
                                        .early_share = 0.05,
                                        .udp_share = 0.4,
                                        .udp_sizes = analysis::parse_distribution("fixed:2", "")});
    truth found;
    for (const flow_packets& flow : scheduled_flows(wanted)) {
        const packet::tcp_fields& first = flow.front().fields;
        population& kind = first.udp() ? found.udp : (first.syn() ? found : found.early);
        ++kind.flows_of_size[static_cast<std::uint32_t>(flow.size())];
    }
    const truth known = truth_of(wanted);
    EXPECT_EQ(found.flows_of_size, known.flows_of_size);
    EXPECT_EQ(found.early.flows_of_size, known.early.flows_of_size);
    EXPECT_EQ(found.udp.flows_of_size, known.udp.flows_of_size);
    EXPECT_EQ(known.all_flows(), 2000U);
    EXPECT_NEAR(static_cast<double>(known.udp.flows_of_size.at(2)), 720, 4 * std::sqrt(2000 * 0.36 * 0.64));
    EXPECT_NEAR(static_cast<double>(known.early.flows), 60, 4 * std::sqrt(100 * 0.6 * 0.4));
}

TEST(timed_schedule, long_flows_last_exactly_their_time_and_no_pause_is_too_long) {
    double lasting = 0;
    for (const flow_packets& flow :
         scheduled_flows(timed_recipe("geometric:8", 2000, {.long_share = 0.1, .udp_share = 0.2}))) {
        lasting += duration_of(flow) == 3000 * micros_per_second ? 1 : 0;
        ASSERT_LE(flow.front().elapsed, 600 * micros_per_second);
        for (std::size_t i = 1; i < flow.size(); ++i) {
            const microtime longest = (flow[i].fields.udp() ? 30 : 300) * micros_per_second;
            ASSERT_LE(flow[i].elapsed - flow[i - 1].elapsed, i < 3 ? 10'000 : longest);
        }
    }
    EXPECT_NEAR(lasting, 200, 4 * std::sqrt(2000 * 0.1 * 0.9));
}

TEST(timed_schedule, arrivals_are_even_and_durations_have_their_median) {
    const auto flows = scheduled_flows(timed_recipe("fixed:10", 1600, {.arrivals = 100s, .usual_duration = 4s}));
    const auto count = [&](auto test) { return static_cast<double>(std::ranges::count_if(flows, test)); };
    EXPECT_NEAR(count([](const flow_packets& flow) { return flow.front().elapsed < 50 * micros_per_second; }), 800, 80);
    EXPECT_NEAR(count([](const flow_packets& flow) { return duration_of(flow) < 4 * micros_per_second; }), 800, 80);
}

}  // namespace
}  // namespace flowcensus::synth
