#include "analysis/workload/workload.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "support/refusal.hpp"

namespace flowcensus::analysis {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

TEST(workload, homa_leaves_out_empty_flows_and_never_falls) {
    // The negative count is shared between its neighbours, which keeps the mean of 250.
    EXPECT_EQ(byte_workload(workload_format::homa, {{0, 9}, {100, 3}, {250, -2}, {400, 3}}, 1000.0 / 13).text,
              "250.0000\n100 0.5\n400 1\n");
    EXPECT_THAT(tests::refusal<std::runtime_error>([] {
                    byte_workload(workload_format::cdf, {{0, 9}}, 0);
                }),
                HasSubstr("no sampled flow carried data"));
}

TEST(workload, homa_keeps_the_mean_of_flows_that_are_too_large_for_it) {
    const workload file = byte_workload(workload_format::homa, {{1000, 999}, {10'000'000'000, 1}}, 10'000'999);
    EXPECT_THAT(file.text, testing::MatchesRegex("10000999.0000\n1000 0.9953[0-9]*\n2147483647 1\n"));
    EXPECT_THAT(file.warnings, ElementsAre(HasSubstr("keeps the mean")));
}

TEST(workload, the_tail_moves_to_give_a_mean_that_the_counts_do_not_have) {
    EXPECT_EQ(byte_workload(workload_format::homa, {{10, 2}, {100, 1}, {1000, 1}}, 330).text,
              "330.0000\n10 0.5\n100 0.75\n1200 1\n");
}

TEST(workload, neighbouring_sizes_share_their_interpolated_rows) {
    EXPECT_EQ(byte_workload(workload_format::hpcc, {{1, 1}, {2, 1}}, 1.5).text, "0 0\n1 25\n2 75\n3 100\n");
}

TEST(workload, pfabric_says_what_whole_packets_cost) {
    const workload shrunk = byte_workload(workload_format::pfabric, {{146, 5}, {11'534, 5}}, 5840);
    EXPECT_THAT(shrunk.text, testing::StartsWith("1 1 0\n1 1 0.5\n"));
    EXPECT_THAT(shrunk.warnings, ElementsAre(HasSubstr("13% smaller")));
    const workload tiny = byte_workload(workload_format::pfabric, {{146, 5}}, 146);
    EXPECT_EQ(tiny.text, "0.1 1 0\n0.1 1 1\n");
    EXPECT_THAT(tiny.warnings, ElementsAre(HasSubstr("only fractions")));
}

TEST(workload, flow_models_makes_whole_flows_without_losing_packets) {
    EXPECT_EQ(packet_workload({{2, 2.5}, {1000, 1.5}}, 376.25, 15'050, [](std::uint64_t) { return 1.0; }).text,
              "bin_lo,bin_hi,flows_sum,packets_sum,octets_sum\n"
              "1,2,0,0,0\n2,3,2,4,40\n501,502,1,501,5010\n1000,1001,1,1000,10000\n");
}

}  // namespace
}  // namespace flowcensus::analysis
