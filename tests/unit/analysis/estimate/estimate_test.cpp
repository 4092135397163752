#include "analysis/estimate/estimate.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "analysis/distribution/distribution.hpp"
#include "analysis/estimate/nonneg.hpp"
#include "analysis/estimate/survey/bin_timeline.hpp"
#include "analysis/theory/method_model.hpp"
#include "base/text/usage_error.hpp"

namespace flowcensus::analysis {
namespace {

using bins::method;
using testing::Contains;
using testing::HasSubstr;
using testing::Not;

constexpr std::array every_estimator{estimator::mle, estimator::unbiased, estimator::nonneg};

/// A bin of a link with `link_flows` flows, none of which repeats its SYN unless a row says so.
bins::bin_summary bin_of_rows(method id, bins::rates rates, std::uint64_t link_flows,
                              std::vector<bins::size_row> sizes) {
    bins::histogram_rows rows{std::move(sizes)};
    for (const bins::size_row& row : rows.sizes) {
        rows.ends[0] += row.flows;
    }
    rows.bytes.resize(rows.sizes.empty() ? 0 : 1, {rows.ends[0], 0, 0});
    const std::uint64_t census = std::max<std::uint64_t>(1, rows.ends[0]);
    return {{.method = id,
             .rates = rates,
             .configured_p_f = rates.p_f,
             .counters = {.syn = link_flows, .flows = rows.ends[0], .census_flows = census, .census_syns = census}},
            bins::histogram(std::move(rows))};
}

/// A bin whose counts are their own expectations.
bins::bin_summary expected_bin(method id, bins::rates rates, const std::vector<double>& theta, double flows) {
    const method_model model(id, rates);
    const std::vector<signed_log> seen = model.seen_shares(theta);
    std::vector<bins::size_row> rows;
    for (std::uint32_t size = 1; size < seen.size(); ++size) {
        if (const auto count = static_cast<std::uint64_t>(std::llround(seen[size].value() * flows)); count != 0) {
            rows.push_back({size, 1, size == 1 && model.selects_by_syn(), count});
        }
    }
    return bin_of_rows(id, rates, std::llround(flows), rows);
}

size_estimate estimate_of(const bins::bin_summary& bin, estimate_options options = {.max_size = 10}) {
    return estimate_sizes(std::span(&bin, 1), options);
}

TEST(estimate, every_estimator_of_every_method_inverts_the_expected_counts) {
    const std::vector theta{0.31, 0.26, 0.0, 0.25, 0.18};
    for (const auto& traits : bins::all_methods) {
        for (const double lowered : {1.0, 0.5}) {
            bins::rates rates = bins::rates_in_force(traits.id, {0.2, 0.6});
            rates.p_f *= lowered;
            for (const estimator kind : every_estimator) {
                SCOPED_TRACE(std::string(traits.name) + ' ' + std::string(estimator_names[static_cast<int>(kind)]));
                const size_estimate found = estimate_of(expected_bin(traits.id, rates, theta, 1e11), {kind});
                for (std::size_t k = 0; k < theta.size(); ++k) {
                    EXPECT_NEAR(found.sizes.at(k).theta.value, theta[k], kind == estimator::nonneg ? 1e-3 : 1e-7);
                }
                EXPECT_NEAR(found.sizes.at(3).ccdf.value, 0.43, 1e-3);
                EXPECT_NEAR(found.mean_size.value, 2.73, 1e-3);
                EXPECT_EQ(found.flows.value, 1e11);
                EXPECT_EQ(found.quantiles.at(0).size.value, 2);
            }
        }
    }
}

TEST(estimate, is_exact_and_has_no_error_when_all_is_sampled) {
    const auto bin = bin_of_rows(method::ds, {}, 1100, {{1, 1, true, 600}, {3, 2, false, 390}, {4000, 1, false, 10}});
    for (const estimator kind : every_estimator) {
        const size_estimate found = estimate_of(bin, {kind, size_unit::packets, 5});
        EXPECT_EQ(found.flows.value, 1000);
        EXPECT_EQ(found.mean_size.value, 41.77);
        EXPECT_EQ(found.sizes.at(2).theta.value, 0.39);
        EXPECT_EQ(found.sizes.at(4).ccdf.value, 0.01);
        EXPECT_EQ(found.tail.front().from, 6);
        EXPECT_EQ(found.tail.back().from, 2048);
        EXPECT_EQ(found.tail.back().theta.value, 0.01);
        EXPECT_EQ(found.quantiles.at(2).size.value, 3);
        EXPECT_EQ(found.quantiles.at(3).size.value, 4000);
        EXPECT_DOUBLE_EQ(found.largest.at(0).packet_share.value, 4000.0 / 41770);
        EXPECT_DOUBLE_EQ(found.largest.at(2).packet_share.value, 40270.0 / 41770);
        double errors = found.flows.error + found.mean_size.error + found.largest[2].packet_share.error;
        for (const auto& rows : {found.sizes, found.tail, found.buckets}) {
            for (const share_row& row : rows) {
                errors += row.theta.error + row.ccdf.error;
            }
        }
        EXPECT_EQ(errors, 0);
        EXPECT_THAT(found.warnings, testing::IsEmpty());
    }
}

TEST(estimate, a_last_sample_that_is_a_syn_has_weight_one) {
    const auto found = estimate_of(bin_of_rows(method::ds, {1, 0.25}, 2, {{3, 3, true, 1}, {6, 1, false, 1}}));
    EXPECT_DOUBLE_EQ(found.sizes[1].theta.value, 0);
    EXPECT_DOUBLE_EQ(found.sizes[2].theta.value, 0.5);
    EXPECT_DOUBLE_EQ(found.sizes[4].theta.value, -1.5);
    EXPECT_DOUBLE_EQ(found.sizes[5].theta.value, 2);
}

TEST(estimate, repeated_syns_are_not_thinned_without_sequence_numbers) {
    // Flows of two SYNs and two more packets, at p_p = 1/2.
    const auto bin =
        bin_of_rows(method::ds_noseq, {1, 0.5}, 8000, {{2, 2, true, 1000}, {3, 2, false, 2000}, {4, 2, false, 1000}});
    EXPECT_NEAR(estimate_of(bin).sizes.at(3).theta.value, 1, 1e-12);
    EXPECT_NEAR(estimate_of(bin).mean_size.value, 4, 1e-12);
}

TEST(estimate, pools_bins_by_the_flows_that_each_stands_for) {
    const std::vector bins{expected_bin(method::ds, {0.01, 0.5}, {1}, 3e8),
                           expected_bin(method::ds, {1, 0.2}, {0, 1}, 1e8),
                           expected_bin(method::sh, {1, 0.5}, {0, 0, 1}, 4e8)};
    const size_estimate found = estimate_sizes(bins);
    EXPECT_EQ(found.flows.value, 8e8);
    EXPECT_NEAR(found.sizes[0].theta.value, 0.375, 1e-7);
    EXPECT_NEAR(found.sizes[1].theta.value, 0.125, 1e-7);
    EXPECT_THAT(found.warnings, Contains(HasSubstr("mix sampling methods (ds, sh)")));
}

TEST(estimate, the_flow_count_leaves_out_repeated_syns) {
    auto bin = bin_of_rows(method::fs, {0.1, 1}, 15'000, {{1, 1, true, 500}, {2, 2, true, 500}});
    bin.header.counters.census_syns = 1500;
    EXPECT_DOUBLE_EQ(estimate_of(bin).flows.value, 10'000);
    EXPECT_NEAR(estimate_of(bin).flows.error, 100, 1);
}

TEST(estimate, sample_and_hold_has_the_closed_form_of_the_paper) {
    // B^-1 [p (M_0 + M_1), M_2, M_3] / N with M = (4100, 2900, 2000, 1000) and p = 0.4.
    const auto bin =
        bin_of_rows(method::sh, {1, 0.4}, 10'000, {{1, 0, false, 2900}, {2, 0, false, 2000}, {3, 0, false, 1000}});
    EXPECT_NEAR(estimate_of(bin).sizes[0].theta.value, (0.4 * 7000 - 0.6 * 2000) / 0.4 / 10'000, 1e-12);
    EXPECT_NEAR(estimate_of(bin).sizes[1].theta.value, (2000 - 0.6 * 1000) / 0.4 / 10'000, 1e-12);
    EXPECT_NEAR(estimate_of(bin, {estimator::unbiased}).sizes[0].theta.value, (2900 - 0.6 * 2000) / 0.4 / 10'000,
                1e-12);
}

TEST(estimate, flows_without_a_syn_do_not_make_size_one_negative) {
    auto bin = expected_bin(method::sh, {1, 0.5}, {0.1, 0.9}, 1e8);
    bin.header.counters.syn /= 2;
    EXPECT_NEAR(estimate_of(bin).sizes[0].theta.value, 0.1, 1e-6);
    EXPECT_THAT(estimate_of(bin).warnings, Contains(HasSubstr("about 50000000 flows that had no SYN")));
}

/// At the maximum under theta >= 0, the likelihood's slope in each share is at most 1, and is 1 where it is positive.
TEST(estimate, nonneg_meets_the_conditions_for_the_maximum_likelihood) {
    const std::vector<double> counts{9000, 1000, 3000, 200, 0, 900, 100, 300};
    for (const method id : {method::ds, method::sh, method::ps_seq, method::ds_noseq, method::ps}) {
        const method_model model(id, {1, 0.7});
        std::vector<bins::size_row> rows;
        for (std::uint32_t size = 1; size <= counts.size(); ++size) {
            rows.push_back({size, 1, size == 1, static_cast<std::uint64_t>(counts[size - 1])});
        }
        const double unseen = model.selects_by_syn() ? 0 : 4000;
        const double flows = 14'500 + unseen;
        const auto bin = bin_of_rows(id, {1, 0.7}, std::llround(flows), rows);
        ASSERT_LT(estimate_of(bin).sizes.at(4).theta.value, 0);
        std::vector<double> theta;
        for (const share_row& row : estimate_of(bin, {estimator::nonneg, size_unit::packets, 40}).sizes) {
            theta.push_back(row.theta.value);
        }
        const std::vector<signed_log> seen = model.seen_shares(theta);
        const double tolerance = model.inverse_reach() == 1 ? 1e-9 : 1e-3;
        for (std::size_t k = 1; k <= theta.size(); ++k) {
            double slope = unseen == 0 ? 0 : unseen / flows * (model.chance(0, k) / seen[0]).value();
            for (std::size_t j = 1; j <= counts.size(); ++j) {
                slope += counts[j - 1] / flows * (model.chance(j, k) / seen[j]).value();
            }
            EXPECT_GE(theta[k - 1], 0);
            EXPECT_LT(slope, 1 + tolerance) << bins::traits_of(id).name << k;
            EXPECT_TRUE(theta[k - 1] < 1e-3 || slope > 1 - tolerance) << bins::traits_of(id).name << k;
        }
    }
}

TEST(estimate, pooling_violators_does_not_overflow_at_large_sizes) {
    const masses pooled = pool_violators({{1, 5}, {3'999'999'999, -9}, {4'000'000'000, 10}}, 0.9);
    ASSERT_EQ(pooled.size(), 2);
    EXPECT_EQ(pooled[0].weight, 5);
    EXPECT_EQ(pooled[1].weight, 1);
}

TEST(estimate, says_where_inversion_is_hopeless) {
    const std::vector<bins::size_row> heavy{{1, 1, true, 50'000}, {2, 1, false, 9000}, {900, 1, false, 3}};
    const size_estimate low = estimate_of(bin_of_rows(method::ps, {1, 0.01}, 1'000'000, heavy));
    EXPECT_FALSE(low.has_distribution);
    EXPECT_THAT(low.warnings, Contains(HasSubstr("inverting ps at this rate is hopeless")));
    EXPECT_NEAR(low.mean_size.value, 7.07, 1e-9);

    const size_estimate high = estimate_of(bin_of_rows(method::ds_noseq, {1, 0.8}, 59'003, heavy));
    EXPECT_EQ(high.sizes.size(), 10);
    EXPECT_NEAR(high.tail.front().ccdf.value, 3.0 / 59'003, 1e-12);
    EXPECT_EQ(high.tail.back().to, largest_flow);
    EXPECT_NEAR(high.mean_size.value, (50'000 + 9000 * 2.25 + 3 * (1 + 899 / 0.8)) / 59'003, 1e-12);
    EXPECT_THAT(high.warnings, Contains(HasSubstr("hopeless from size")));
}

TEST(estimate, a_size_that_was_not_sampled_still_has_an_error) {
    const auto found = estimate_of(bin_of_rows(method::fs, {0.1, 1}, 400, {{3, 1, false, 20}, {5, 1, false, 20}}));
    EXPECT_EQ(found.sizes[3].theta.value, 0);
    EXPECT_NEAR(found.sizes[3].theta.error, 1.0 / 40, 0.005);
    EXPECT_THAT(found.warnings, Contains(HasSubstr("too few samples")));
}

TEST(estimate, no_flows_give_no_distribution) {
    for (const auto& traits : bins::all_methods) {
        const auto bin = bin_of_rows(traits.id, bins::rates_in_force(traits.id, {0.5, 0.5}), 0, {});
        for (const estimator kind : every_estimator) {
            EXPECT_FALSE(estimate_of(bin, {kind}).has_distribution);
            EXPECT_THAT(estimate_of(bin, {kind}).warnings, Contains(HasSubstr("no flow was sampled")));
        }
    }
}

TEST(estimate, bytes_make_up_for_the_unsampled_end) {
    // Flows of a SYN and two 1000-byte packets, at p_p = 1/2.
    bins::bin_summary bin{{.rates = {1, 0.5}}};
    bin.sizes.add({.size = 1, .syns = 1, .ends_on_syn = true});
    bin.sizes.add({.bytes = 1000, .last_bytes = 1000, .size = 2, .syns = 1});
    bin.sizes.add({.bytes = 2000, .last_bytes = 1000, .size = 3, .syns = 1});
    bin.sizes.add({.bytes = 2000, .last_bytes = 1000, .size = 3, .syns = 1});
    const size_estimate found = estimate_of(bin, {.unit = size_unit::bytes});
    EXPECT_DOUBLE_EQ(found.mean_size.value, 2000);
    EXPECT_EQ(found.buckets.back().from, 1024);
    EXPECT_DOUBLE_EQ(found.buckets.back().theta.value, 1);
    EXPECT_EQ(found.sizes.back().to, 1023);
    bin.header.method = method::sh;
    EXPECT_THROW(estimate_of(bin, {.unit = size_unit::bytes}), text::usage_error);
}

/// 2000 flows of 1 to 20 packets, sampled at 0.5, whose inferred sizes are 30% too small if `wrong`.
bins::bin_summary audited_bin(std::uint64_t seed, bool wrong) {
    bins::bin_summary bin{{.rates = {1, 0.5, 0.1}}};
    std::mt19937_64 random(seed);
    for (std::uint32_t flow = 0; flow < 2000; ++flow) {
        const std::uint32_t exact = 1 + flow % 20;
        const std::uint32_t missed = std::countr_one(random());
        const std::uint32_t last = exact - std::min(missed, exact - 1);
        const bool audit = random() % 10 == 0;
        bin.sizes.add({.size = wrong ? last - 3 * last / 10 : last,
                       .exact = audit ? exact : 0,
                       .exact_to_last = last,
                       .syns = 1,
                       .ends_on_syn = last == 1});
    }
    return bin;
}

TEST(estimate, audit_flows_remove_the_inference_bias_and_show_it) {
    constexpr int seeds = 200;
    double sum = 0;
    double squares = 0;
    double stated = 0;
    for (int seed = 0; seed < seeds; ++seed) {
        const measured found = estimate_of(audited_bin(seed, true), {.brief = true}).buckets.at(3).ccdf;
        sum += found.value - 0.65;
        squares += std::pow(found.value - 0.65, 2);
        stated += found.error * found.error;
    }
    EXPECT_LT(std::abs(sum), 4 * std::sqrt(squares));
    EXPECT_NEAR(std::sqrt(stated / squares), 1, 0.3);

    const size_estimate corrected = estimate_of(audited_bin(1, true));
    EXPECT_NEAR(corrected.bias.removed.mean_size.value, -2.7, 0.7);
    EXPECT_LT(corrected.bias.removed.ccdf.value, -0.2);
    EXPECT_THAT(corrected.warnings, Not(Contains(HasSubstr("inference bias"))));
    const size_estimate plain = estimate_of(audited_bin(1, true), {.use_audit = false});
    EXPECT_LT(plain.buckets.at(3).ccdf.value, 0.6);
    EXPECT_THAT(plain.warnings, Contains(HasSubstr("leave out inference bias")));
}

TEST(estimate, the_audit_trusts_an_inference_that_it_finds_right) {
    EXPECT_GT(estimate_of(audited_bin(1, false)).bias.inferred_weight, 0.7);
    EXPECT_LT(estimate_of(audited_bin(1, true)).bias.inferred_weight, 0.3);
}

TEST(bin_timeline, merges_probes_and_then_neighbours) {
    std::vector<timeline_point> points;
    for (std::int64_t bin = 0; bin < 2000; ++bin) {
        points.push_back({bin % 1000 * 60, 60, 1, 10, 5, bin == 7 ? 0.1 : 1});
    }
    const std::vector<timeline_point> merged = merge_points(points, 300);
    ASSERT_EQ(merged.size(), 250);
    EXPECT_EQ(merged[1].start, 240);
    EXPECT_EQ(merged[1].seconds, 240);
    EXPECT_EQ(merged[1].flows, 80);
    EXPECT_EQ(merged[1].p_f, 0.1);
}

}  // namespace
}  // namespace flowcensus::analysis
