#include <gtest/gtest.h>

#include <cstdlib>
#include <iostream>
#include <string>

#include "analysis/estimate/estimate.hpp"
#include "simulated_link.hpp"
#include "support/tail_scores.hpp"

namespace flowcensus::analysis {
namespace {

using tests::link_settings;
using tests::simulated_link;
using tests::tail_scores;

constexpr std::uint64_t bytes_a_packet = 1024;

tail_scores held_scores(const simulated_link& link, size_unit unit, std::uint64_t tail, unsigned seeds) {
    const std::uint64_t scale = unit == size_unit::bytes ? bytes_a_packet : 1;
    tail_scores scores(link.sizes(unit == size_unit::bytes), 8 * scale, tail * scale);
    for (unsigned seed = 0; seed < seeds; ++seed) {
        scores.add(estimate_sizes(link.measure(seed), {.unit = unit, .max_size = 1}));
    }
    return scores;
}

simulated_link small_link(link_settings settings) {
    settings.rates.p_f = 0.1;
    settings.hold = 1000;
    return {parse_distribution("pareto:0.7", "sizes"), 10'000, 30'000, settings};
}

/// Selected flows alone miss this link's mean by about 40%, and its CCDF at 2,048 by 45%.
void expect_sound(const link_settings& settings, size_unit unit, double most_error) {
    const tail_scores scores = held_scores(small_link(settings), unit, 2048, 16);
    for (const auto& [name, score] : scores.figures) {
        // The quantile can lie anywhere between the tenth and the eleventh largest flow.
        EXPECT_TRUE(score.bias_score() < 3 || name == "quantile") << name;
        EXPECT_LT(score.error(), std::min(most_error, 2 * score.stated_error())) << name;
    }
    EXPECT_GT(scores.figures.at("mean").error(), scores.figures.at("mean").stated_error() / 2);
}

TEST(held_fit, gives_the_mean_and_tail_in_packets_and_bytes) {
    expect_sound({}, size_unit::packets, 0.08);
    expect_sound({.queues = 4}, size_unit::bytes, 0.08);
}

TEST(held_fit, allows_for_flows_that_outlast_their_bin) {
    expect_sound({.bins = 4, .long_share = 1, .kept = 4}, size_unit::packets, 0.15);
}

TEST(held_fit, corrects_inferred_sizes_by_the_audit) {
    expect_sound({.rates = {.p_p = 0.5, .audit = 0.2}}, size_unit::packets, 0.12);
}

TEST(held_fit, pools_bins_with_and_without_held_flows) {
    const tail_scores scores = held_scores(small_link({.bins = 4, .unheld_bins = 1}), size_unit::packets, 256, 16);
    for (const char* name : {"body", "tail"}) {
        EXPECT_LT(scores.figures.at(name).bias_score(), 3) << name;
        EXPECT_LT(scores.figures.at(name).error(), 2 * scores.figures.at(name).stated_error()) << name;
    }
}

TEST(held_fit, gives_shares_that_are_possible_and_sum_to_one) {
    const size_estimate found = estimate_sizes(small_link({}).measure(1));
    double sum = 0;
    for (const auto* rows : {&found.sizes, &found.tail}) {
        for (const share_row& row : *rows) {
            EXPECT_GE(row.theta.value, 0) << row.from;
            EXPECT_NEAR(row.ccdf.value, 1 - sum, 1e-9) << row.from;
            sum += row.theta.value;
        }
    }
    EXPECT_NEAR(sum, 1, 1e-9);
}

TEST(held_fit, is_left_out_of_the_plain_estimate) {
    const bin_pool pool = small_link({}).measure(1);
    const stratum& only = pool.strata().begin()->second;
    double packets = 0;
    for (const auto& [row, sums] : only.sizes) {
        packets += row.size * sums.sampled;
    }
    const size_estimate plain = estimate_sizes(pool, {.use_totals = false, .use_held = false});
    EXPECT_NEAR(plain.mean_size.value, packets / only.flows.sampled, 1e-9);
}

/// The table of docs/accuracy.md.
TEST(held_fit, DISABLED_study) {
    const char* shared = std::getenv("FLOWCENSUS_SHARED");
    ASSERT_NE(shared, nullptr);
    const distribution sizes =
        parse_distribution("file:" + std::string(shared) + "/data/agh_2015_tcp_length.csv", "sizes");
    const std::vector<std::pair<std::string, link_settings>> links{
        {"no held flows", {.unheld_bins = 1}},
        {"one bin", {}},
        {"a quarter began before", {.early_share = 0.25}},
        {"ten bins, a tenth outlast theirs", {.bins = 10, .long_share = 0.1}},
        {"ten bins, all outlast theirs", {.bins = 10, .long_share = 1}},
        {"four queues", {.queues = 4}},
        {"p_p 0.5, audit 0.1", {.rates = {0.01, 0.5, 0.1}}}};
    for (const auto& [name, settings] : links) {
        const simulated_link link(sizes, 200'000, 100'000, settings);
        for (const size_unit unit : {size_unit::packets, size_unit::bytes}) {
            std::cout << name << ", " << size_unit_names.at(static_cast<std::size_t>(unit)) << ":\n"
                      << held_scores(link, unit, 8192, 200).text() << std::endl;
        }
    }
}

}  // namespace
}  // namespace flowcensus::analysis
