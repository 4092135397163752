#include "lab/training/fit.hpp"

#include <gtest/gtest.h>

#include "probe/inference/inferrer.hpp"

namespace flowcensus::training {
namespace {

/// A device that sends only pieces of about 100 bytes, as few ordinary servers do.
std::vector<whole_flow> sensor_flows(std::size_t count) {
    random_stream random(1);
    std::vector<whole_flow> flows(count);
    for (whole_flow& flow : flows) {
        flow.ipv6 = true;
        auto seq = static_cast<std::uint32_t>(random.next());
        flow.packets.push_back({seq++, 1, 0, 0, packet::tcp_syn | packet::tcp_ack, 10});
        for (std::uint32_t left = 4 * (1 + random.below(4)); left > 0; --left) {
            flow.packets.push_back({seq, 1, 90 + random.below(20), 0, packet::tcp_ack | packet::tcp_psh, 8});
            seq += flow.packets.back().payload;
        }
    }
    return flows;
}

TEST(adapt, learns_a_links_own_habits) {
    const auto flows = sensor_flows(300);
    const adaptation result = adapt(*inference::load_model(""), {group_of(flows)});
    ASSERT_TRUE(result.tried && result.model);
    EXPECT_LT(result.tried->adapted_bits, 0.9 * result.tried->base_bits);
}

TEST(adapt, leaves_the_base_alone_for_a_few_flows) {
    const auto flows = sensor_flows(fewest_flows_to_adapt - 1);
    const adaptation result = adapt(*inference::load_model(""), {group_of(flows)});
    EXPECT_FALSE(result.tried || result.model);
}

TEST(example_stream, gives_the_true_gap_between_two_samples) {
    const auto flows = sensor_flows(20);
    std::vector<example> batch;
    example_stream({group_of(flows)}, false, 1).fill(batch, 500);
    ASSERT_GE(batch.size(), 500U);
    for (const example& lesson : batch) {
        // The first guess is 1 exactly when no bytes are missing, and every packet here carries some.
        EXPECT_EQ(lesson.gap == 1, lesson.seen.guess == 1);
        EXPECT_LE(lesson.gap, 16U);
    }
}

}  // namespace
}  // namespace flowcensus::training
