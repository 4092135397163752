#include "lab/compare/case_study.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

namespace flowcensus::compare {
namespace {

using namespace analysis;

size_estimate estimate_of_shares(const std::vector<double>& theta) {
    size_estimate estimate;
    for (std::size_t size = 1; size <= theta.size(); ++size) {
        const double ccdf = std::accumulate(theta.begin() + static_cast<std::ptrdiff_t>(size - 1), theta.end(), 0.0);
        estimate.sizes.push_back({size, size, {theta[size - 1]}, {ccdf}});
        estimate.mean_size.value += ccdf;
    }
    return estimate;
}

TEST(accuracy_tally, tells_noise_from_bias_and_counts_flows_that_were_missed) {
    const distribution truth({{1, 1, 0.5}, {2, 2, 0.45}, {9, 9, 0.05}}, "truth");
    accuracy_tally tally(truth, reported_sizes(9, 2), 2);
    tally.add(estimate_of_shares({0.6, 0.4}));
    tally.add(estimate_of_shares({0.4, 0.6}));
    const auto bounds = sampling_variance_bound(method_model(bins::method::fs, {0.5, 1}), truth, 100);
    const method_accuracy accuracy = tally.result(bounds);
    EXPECT_NEAR(accuracy.ccdf_gap, 0.1, 1e-12);
    EXPECT_NEAR(accuracy.ccdf_gap_of_mean, 0.05, 1e-12);
    EXPECT_NEAR(accuracy.wmre, (0.2 + 0.3) / 2, 1e-12);
    EXPECT_NEAR(accuracy.mean_error, std::sqrt((0.45 * 0.45 + 0.25 * 0.25) / 2) / 1.85, 1e-12);
    EXPECT_NEAR(accuracy.tail_error.value_or(0), 0.2, 1e-12);
    EXPECT_THAT(accuracy.mean_ccdf, testing::Pointwise(testing::DoubleNear(1e-12), {1.0, 0.5, 0.0, 0.0}));
    EXPECT_NEAR(accuracy.stddev.front(), std::sqrt(0.02), 1e-12);
    EXPECT_NEAR(bounds.front().value(), 0.25 / 100, 1e-12);
    EXPECT_NEAR(*accuracy.variance_ratio, 0.04 / ((0.25 + 0.45 * 0.55) / 100), 1e-9);
}

TEST(accuracy_tally, stops_every_run_where_one_became_hopeless) {
    const distribution truth = parse_distribution("0.4,0.3,0.2,0.1", "test");
    size_estimate lumped = estimate_of_shares({0.4, 0.6});
    lumped.tail = {{2, largest_flow, {0.6}, {0.6}}};
    lumped.sizes.pop_back();
    accuracy_tally tally(truth, reported_sizes(4, 1000), 3);
    tally.add(estimate_of_shares({0.5, -3, 7, -3.5}));
    tally.add(lumped);
    const method_accuracy accuracy =
        tally.result(sampling_variance_bound(method_model(bins::method::ps, {1, 0.3}), truth, 100));
    EXPECT_EQ(accuracy.hopeless_from, 2U);
    EXPECT_NEAR(accuracy.ccdf_gap, 0.05, 1e-12);
    EXPECT_NEAR(accuracy.wmre, 0.1, 1e-12);
    EXPECT_FALSE(accuracy.tail_error);
    EXPECT_EQ(accuracy.first_ccdf.size(), 2U);
    EXPECT_EQ(accuracy.stddev.size(), 1U);
}

}  // namespace
}  // namespace flowcensus::compare
