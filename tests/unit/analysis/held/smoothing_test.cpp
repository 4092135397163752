#include "analysis/held/smoothing.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <vector>

#include "analysis/held/held_sums.hpp"

namespace flowcensus::analysis {
namespace {

const smoothing by_five(5);
const std::vector<size_function> some_figures{
    {.constant = 1}, {.slope = 1}, {.from = 12}, {.from = 4, .until = 30}, {.beyond = 20}};

TEST(smoothing, is_zero_at_size_zero_and_leaves_distant_sizes_alone) {
    for (const size_function& f : some_figures) {
        EXPECT_NEAR(by_five(f, 0), 0, 1e-12);
        EXPECT_NEAR(by_five(f, 300), f(300), 1e-12);
    }
    EXPECT_NEAR(by_five({.from = 200}, 199), std::exp(-0.1) / 2, 1e-12);
}

TEST(smoothing, counts_in_one_pass_what_it_would_edge_by_edge) {
    const std::vector<smoothing::point> points{{40, 2}, {1, 7}, {12, -3}, {0, 5}, {11, 4}};
    const std::vector<std::uint64_t> edges{0, 1, 2, 11, 12, 13, 41, 500};
    const std::vector<double> counts = by_five.counts_from(points, edges);
    for (std::size_t i = 0; i < edges.size(); ++i) {
        double sum = 0;
        for (const auto [size, weight] : points) {
            sum += weight * by_five({.from = static_cast<double>(edges[i])}, size);
        }
        EXPECT_NEAR(counts[i], sum, 1e-8) << edges[i];
    }
}

/// A flow of 25 packets, whose bin is written after 6, over every packet that could admit it.
TEST(held_pool, sums_to_the_smoothed_size_with_the_flows_that_were_missed) {
    constexpr bins::held_level level = 12;
    const double chance = bins::chance_at(level);
    for (const size_function& f : some_figures) {
        held_pool missed;
        missed.add_missed({.before = {.size = 6}, .after = {.size = 25}}, {.size = 6}, chance);
        double expected = held_sums(missed.packets(), by_five).of(f).value;
        for (std::uint32_t passed = 0; passed < 6; ++passed) {
            held_pool held;
            held.add({.packets = {{6 - passed, 1, level, 1}}}, chance, 0, 0.5);
            held.revise(
                {.before = {0, 6 - passed, 0, level}, .after = {0, 25 - passed, 0, level}, .row_packets = 6 - passed},
                bins::protocol::tcp);
            expected += chance * std::pow(1 - chance, passed) * held_sums(held.packets(), by_five).of(f).value;
        }
        EXPECT_NEAR(expected, by_five(f, 25), 1e-9);
    }
}

}  // namespace
}  // namespace flowcensus::analysis
