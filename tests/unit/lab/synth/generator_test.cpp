#include "lab/synth/generator.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "probe/packet/decode.hpp"

namespace flowcensus::synth {
namespace {

recipe recipe_of(const char* spec, std::uint64_t flows) {
    return {.sizes = analysis::parse_distribution(spec, "test"), .flows = flows};
}

struct traffic {
    std::map<std::string, std::vector<packet::tcp_fields>> flows;
    std::vector<std::string> frames;
    std::vector<microtime> times;
    std::size_t ipv6_flows = 0;
    std::size_t most_open = 0;
};

traffic made_by(const recipe& wanted) {
    traffic made;
    const auto packets = generate(wanted);
    std::size_t open = 0;
    for (packet::burst frames; packets->receive(frames);) {
        for (std::size_t i = 0; i < frames.size; ++i) {
            packet::segment s{};
            EXPECT_EQ(packet::decode(frames.frame(i), frames.link, {}, s).what, packet::verdict::tcp);
            auto& flow = made.flows[std::string(reinterpret_cast<const char*>(&s.key), sizeof s.key)];
            made.ipv6_flows += flow.empty() && s.key.ipv6() ? 1 : 0;
            open += flow.empty() ? 1 : s.tcp.fin() ? -1 : 0;
            made.most_open = std::max(made.most_open, open);
            flow.push_back(s.tcp);
            made.frames.emplace_back(reinterpret_cast<const char*>(frames.data[i]), frames.length[i]);
            made.times.push_back(frames.time[i]);
        }
    }
    return made;
}

std::map<std::uint32_t, std::uint64_t> histogram_of(const traffic& made) {
    std::map<std::uint32_t, std::uint64_t> sizes;
    for (const auto& [key, flow] : made.flows) {
        ++sizes[static_cast<std::uint32_t>(flow.size())];
    }
    return sizes;
}

TEST(generator, flows_have_their_true_sizes_and_count_their_own_packets) {
    const recipe wanted = recipe_of("pareto:1.2,500", 3000);
    const traffic made = made_by(wanted);
    EXPECT_EQ(histogram_of(made), truth_of(wanted).flows_of_size);
    EXPECT_EQ(made.flows.size(), 3000U);
    for (const auto& [key, flow] : made.flows) {
        for (std::size_t i = 0; i < flow.size(); ++i) {
            ASSERT_EQ(flow[i].syn(), i == 0);
            ASSERT_EQ(flow[i].fin(), i != 0 && i + 1 == flow.size());
            ASSERT_EQ(flow[i].seq - flow[0].seq, i);
            ASSERT_EQ(static_cast<std::uint16_t>(flow[i].ip_id - flow[0].ip_id), i);
        }
    }
    EXPECT_TRUE(std::ranges::all_of(made.frames, [](const std::string& frame) { return frame.size() == 60; }));
}

TEST(generator, the_seed_decides_the_bytes) {
    recipe wanted = recipe_of("geometric:3", 200);
    const traffic first = made_by(wanted);
    EXPECT_EQ(made_by(wanted).frames, first.frames);
    wanted.seed = 2;
    EXPECT_EQ(made_by(wanted).flows.count(first.flows.begin()->first), 0U);
}

TEST(generator, concurrency_and_rate_set_the_overlap_and_the_times) {
    recipe wanted = recipe_of("fixed:20", 200);
    wanted.concurrency = 30;
    wanted.packets_per_second = 4;
    const traffic made = made_by(wanted);
    EXPECT_EQ(made.most_open, 30U);
    EXPECT_EQ(made.times.front(), wanted.start);
    EXPECT_EQ(made.times.back(), wanted.start + 3999 * 250'000);
}

TEST(generator, limits_cut_flows_and_the_truth_with_them) {
    recipe wanted = recipe_of("fixed:1000", 50);
    wanted.max_size = 10;
    wanted.max_packets = 95;
    const std::map<std::uint32_t, std::uint64_t> expected{{5, 1}, {10, 9}};
    EXPECT_EQ(histogram_of(made_by(wanted)), expected);
    EXPECT_EQ(truth_of(wanted).flows_of_size, expected);
}

TEST(generator, shares_of_flows_use_ipv6_and_repeat_their_syn) {
    recipe wanted = recipe_of("fixed:4", 2000);
    wanted.ipv6_share = 0.3;
    wanted.repeated_syn_share = 0.5;
    wanted.payload = 1000;
    const traffic made = made_by(wanted);
    double repeated = 0;
    for (const auto& [key, flow] : made.flows) {
        repeated += flow[1].syn() ? 1 : 0;
        ASSERT_EQ(flow[1].seq - flow[0].seq, flow[1].syn() ? 0U : 1U);
        ASSERT_EQ(flow[2].payload, 1000U);
        ASSERT_EQ(flow[3].seq - flow[0].seq, flow[1].syn() ? 1001U : 2001U);
    }
    EXPECT_NEAR(static_cast<double>(made.ipv6_flows), 600, 4 * std::sqrt(2000 * 0.3 * 0.7));
    EXPECT_NEAR(repeated, 1000, 4 * std::sqrt(2000 * 0.5 * 0.5));
}

}  // namespace
}  // namespace flowcensus::synth
