#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "analysis/estimate/survey/survey.hpp"

namespace flowcensus::analysis {
namespace {

using bins::flow_end;

/// A flow of 100 bytes a packet whose last sample is packet `size`.
bins::flow_counts seen_up_to(std::uint32_t size, flow_end end = flow_end::active) {
    return {.bytes = 100ULL * (size - 1),
            .last_bytes = size > 1 ? 100U : 0U,
            .packets = size,
            .size = size,
            .syns = 1,
            .end = end,
            .ends_on_syn = size == 1};
}

std::vector<bins::bin_summary> empty_run(std::uint64_t count, bins::rates rates = {}) {
    std::vector<bins::bin_summary> run;
    run.reserve(count);
    for (std::uint64_t i = 0; i < count; ++i) {
        run.push_back(
            {{.run = "a", .sequence = i, .start = 60 * static_cast<std::int64_t>(i), .seconds = 60, .rates = rates}});
    }
    return run;
}

/// One flow of bin 0, which has 2, 4, 8 and at last 9 packets.
std::vector<bins::bin_summary> growing_flow() {
    constexpr std::array<std::uint32_t, 4> sizes{2, 4, 8, 9};
    std::vector<bins::bin_summary> run = empty_run(sizes.size());
    run[0].sizes.add(seen_up_to(2));
    for (std::uint64_t i = 1; i < sizes.size(); ++i) {
        run[i].revisions.push_back({.previous = i - 1,
                                    .before = seen_up_to(sizes[i - 1]),
                                    .after = seen_up_to(sizes[i], i == 3 ? flow_end::fin : flow_end::active)});
    }
    return run;
}

survey surveyed(const std::vector<bins::bin_summary>& run, const survey_request& request = {}) {
    survey_builder builder(request);
    for (std::size_t i = run.size(); i-- > 0;) {
        builder.add(run[i], request.filter.covers(run[i].header.start));
    }
    return builder.finish();
}

TEST(revisions, replace_the_row_in_the_estimate_and_in_its_own_period) {
    const survey found = surveyed(growing_flow(), {.every = 60});
    EXPECT_EQ(found.estimate.mean_size.value, 9);
    EXPECT_EQ(found.estimate.sizes.at(1).theta.value, 0);
    EXPECT_EQ(found.series.at(0).estimate.mean_size.value, 9);
    EXPECT_EQ(found.series.at(3).estimate.sampled_flows, 0);
    EXPECT_EQ(found.active_share + found.no_fin_share, 0);
    EXPECT_EQ(found.revisions.applied, 3);
    EXPECT_EQ(surveyed(growing_flow(), {.options = {.unit = size_unit::bytes}}).estimate.mean_size.value, 800);
    EXPECT_EQ(surveyed(growing_flow(), {.options = {.use_revisions = false}}).estimate.mean_size.value, 2);
}

TEST(revisions, bridge_a_missing_bin_unless_it_held_the_first) {
    std::vector<bins::bin_summary> run = growing_flow();
    run.erase(run.begin() + 2);
    const survey bridged = surveyed(run);
    EXPECT_EQ(bridged.estimate.sizes.at(8).theta.value, 1);
    EXPECT_EQ(bridged.estimate.sizes.at(7).theta.value, 0);

    run.erase(run.begin() + 1);
    const survey broken = surveyed(run);
    EXPECT_EQ(broken.estimate.mean_size.value, 2);
    EXPECT_EQ(broken.revisions.broken, 1);
    EXPECT_THAT(broken.estimate.warnings, testing::Contains(testing::HasSubstr("a bin between is missing")));
}

TEST(revisions, never_take_away_a_row_that_is_not_there) {
    std::vector<bins::bin_summary> run = growing_flow();
    run[1].revisions[0].before = seen_up_to(3);
    const survey found = surveyed(run);
    EXPECT_EQ(found.estimate.mean_size.value, 2);
    EXPECT_EQ(found.revisions.broken, 1);
}

TEST(revisions, apply_only_to_their_own_run_and_probe) {
    for (const auto name : {&bins::bin_header::run, &bins::bin_header::probe}) {
        std::vector<bins::bin_summary> run = growing_flow();
        run[0].header.*name = "other";
        const survey found = surveyed(run);
        EXPECT_EQ(found.estimate.mean_size.value, 2);
        EXPECT_EQ(found.revisions.passed_over, 3);
    }
}

/// 400 flows of 3 to 42 packets, each written at a third, two thirds and all of its size, and selected at 0.8, 0.4
/// and 0.3 by then. Their sizes are inferred exactly.
std::vector<bins::bin_summary> shed_flows(std::uint64_t seed, double p_p, double audit) {
    constexpr std::array rates{0.8, 0.4, 0.3};
    std::vector<bins::bin_summary> run = empty_run(rates.size(), {rates[0], p_p, audit});
    std::mt19937_64 random(seed);
    const auto uniform = [&] { return std::ldexp(static_cast<double>(random() >> 11U), -53); };
    for (std::uint32_t flow = 0; flow < 400; ++flow) {
        const double hash = uniform();
        const bool audited = uniform() < audit;
        bins::flow_counts before{};
        for (std::uint32_t bin = 0, sent = 1, last = 1; bin < rates.size() && hash < rates[bin]; ++bin) {
            while (sent < (3 + flow % 40) * (bin + 1) / 3) {
                ++sent;
                last = uniform() < p_p ? sent : last;
            }
            bins::flow_counts now = seen_up_to(last);
            now.exact = audited ? sent : 0;
            now.exact_to_last = audited ? last : 0;
            if (bin == 0) {
                run[0].sizes.add(now);
            } else {
                run[bin].revisions.push_back({0, 0, flow, bin - 1, rates[bin - 1], rates[bin], {}, before, now});
            }
            before = now;
        }
    }
    return run;
}

TEST(revisions, of_shed_flows_are_unbiased_and_state_their_errors) {
    constexpr int seeds = 100;
    struct trial {
        double p_p;
        double audit;
        size_unit unit;
        double mean;
        std::size_t bucket;  ///< It starts at 16 packets, or at 2048 bytes.
        double ccdf;
    };
    for (const trial& next :
         {trial{1, 0, size_unit::packets, 22.5, 4, 27 / 40.0}, trial{0.5, 0.3, size_unit::packets, 22.5, 4, 27 / 40.0},
          trial{0.5, 0, size_unit::bytes, 2150, 12, 21 / 40.0}}) {
        SCOPED_TRACE(testing::Message() << next.p_p << ' ' << next.audit);
        std::array<std::array<double, 3>, 2> sums{};
        for (int seed = 0; seed < seeds; ++seed) {
            const size_estimate found =
                estimate_sizes(shed_flows(seed, next.p_p, next.audit), {.unit = next.unit, .brief = true});
            const std::array figures{std::pair(found.mean_size, next.mean),
                                     std::pair(found.buckets.at(next.bucket).ccdf, next.ccdf)};
            for (std::size_t i = 0; i < figures.size(); ++i) {
                const auto [figure, truth] = figures[i];
                sums[i][0] += figure.value - truth;
                sums[i][1] += std::pow(figure.value - truth, 2);
                sums[i][2] += std::pow(figure.error, 2);
            }
        }
        for (const auto& [miss, squares, stated] : sums) {
            EXPECT_LT(std::abs(miss), 4 * std::sqrt(squares));
            EXPECT_NEAR(std::sqrt(stated / squares), 1, 4 / std::sqrt(2 * seeds));
        }
    }
}

}  // namespace
}  // namespace flowcensus::analysis
