#include "analysis/held/smoothing.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <vector>

#include "analysis/held/joined_samples.hpp"

namespace flowcensus::analysis {
namespace {

double by_five(const size_function& f, double size) {
    return smoothing(5, {size})(f).front();
}

double held_sum(const held_pool& held, const size_function& f) {
    joined_samples sums;
    sums.finish(&held.packets(), 5);
    return sums.of(f).value;
}

const std::vector<size_function> some_figures{
    {.constant = 1}, {.slope = 1}, {.from = 12}, {.from = 4, .until = 30}, {.beyond = 20}};

TEST(smoothing, is_zero_at_size_zero_and_leaves_distant_sizes_alone) {
    for (const size_function& f : some_figures) {
        EXPECT_NEAR(by_five(f, 0), 0, 1e-12);
        EXPECT_NEAR(by_five(f, 300), f(300), 1e-12);
    }
    EXPECT_NEAR(by_five({.from = 200}, 199), std::exp(-0.1) / 2, 1e-12);
}

const std::vector<double> some_sizes{0, 1, 2.5, 3.5, 11, 11.5, 12, 20, 40, 150, 300, 301};

TEST(smoothing, gives_for_many_sizes_what_it_gives_for_each) {
    for (const size_function& f : some_figures) {
        const std::vector<double> together = smoothing(5, some_sizes)(f);
        for (std::size_t i = 0; i < some_sizes.size(); ++i) {
            EXPECT_NEAR(together[i], by_five(f, some_sizes[i]), 1e-12) << some_sizes[i];
        }
    }
}

TEST(smoothing, counts_in_one_pass_what_it_would_edge_by_edge) {
    const std::vector<double> weights{5, 7, 1, -2, 4, 6, -3, 0, 2, 1, 3, -1};
    const std::vector<std::uint64_t> edges{0, 1, 2, 11, 12, 13, 41, 500};
    const std::vector<double> counts = smoothing(5, some_sizes).counts_from(weights, edges);
    for (std::size_t i = 0; i < edges.size(); ++i) {
        double sum = 0;
        for (std::size_t j = 0; j < weights.size(); ++j) {
            sum += weights[j] * by_five({.from = static_cast<double>(edges[i])}, some_sizes[j]);
        }
        EXPECT_NEAR(counts[i], sum, 1e-8) << edges[i];
    }
}

TEST(joined_samples, sums_each_term_whatever_the_order_of_its_sizes) {
    using points = std::vector<joined_samples::point>;
    joined_samples sums;
    sums.add_selected(points{{9000, 2}, {3, -1}}, {.total = 10, .square = 100, .own = 10});
    sums.add_selected(points{{3, 1}, {0.5, 4}, {9000, 1}}, {.total = 2});
    sums.finish(nullptr, 0);
    EXPECT_EQ(sums.sizes(), (std::vector<double>{0.5, 3, 9000}));
    EXPECT_EQ(sums.selected_counts(), (std::vector<double>{8, -8, 22}));
    const estimated_sum packets = sums.of({.slope = 1});
    EXPECT_DOUBLE_EQ(packets.value, 10 * 17997 + 2 * 9005);
    EXPECT_DOUBLE_EQ(packets.variance, 100 * 17997.0 * 17997 - 10 * (2 * 9000.0 * 9000 - 9));
}

/// A flow of 25 packets, whose bin is written after 6, over every packet that could admit it.
TEST(held_pool, sums_to_the_smoothed_size_with_the_flows_that_were_missed) {
    constexpr bins::held_level level = 12;
    const double chance = bins::chance_at(level);
    for (const size_function& f : some_figures) {
        held_pool missed;
        missed.add_missed({.before = {.size = 6}, .after = {.size = 25}}, {.size = 6}, chance);
        double expected = held_sum(missed, f);
        for (std::uint32_t passed = 0; passed < 6; ++passed) {
            held_pool held;
            held.add({.packets = {{6 - passed, 1, level, 1}}}, chance, 0, 0.5);
            held.revise(
                {.before = {0, 6 - passed, 0, level}, .after = {0, 25 - passed, 0, level}, .row_packets = 6 - passed},
                bins::protocol::tcp);
            expected += chance * std::pow(1 - chance, passed) * held_sum(held, f);
        }
        EXPECT_NEAR(expected, by_five(f, 25), 1e-9);
    }
}

}  // namespace
}  // namespace flowcensus::analysis
