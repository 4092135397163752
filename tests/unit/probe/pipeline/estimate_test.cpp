// The estimators on the product's own sampler and table, over many seeds.
#include "analysis/estimate/estimate.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <numeric>

#include "analysis/theory/bound.hpp"
#include "lab/synth/generator.hpp"
#include "probe/input/file/open.hpp"
#include "probe/pipeline/offline.hpp"

namespace flowcensus::pipeline {
namespace {

using analysis::estimator;
using bins::method;

/// One figure's estimates over the seeds.
class seed_spread {
public:
    void add(analysis::measured found, double truth) {
        const double miss = found.value - truth;
        seeds_ += 1;
        sum_ += miss;
        squares_ += miss * miss;
        stated_ += found.error * found.error;
        covered_ += std::abs(miss) <= 1.96 * found.error + 1e-12 ? 1 : 0;
    }

    /// The bias, in standard errors of the mean over the seeds.
    [[nodiscard]] double bias_score() const { return std::abs(sum_) / std::sqrt(squares_ + 1e-18); }
    [[nodiscard]] double variance() const { return squares_ / seeds_; }
    [[nodiscard]] double stated_over_real() const { return std::sqrt(stated_ / squares_); }
    [[nodiscard]] double coverage() const { return covered_ / seeds_; }

private:
    double seeds_ = 0;
    double sum_ = 0;
    double squares_ = 0;
    double stated_ = 0;
    double covered_ = 0;
};

config::settings one_bin_settings(method id, bins::rates rates, std::uint64_t seed) {
    config::settings settings;
    settings.input.pcap = {"-"};
    settings.sampling = {.method = id, .rates = rates, .inference = inference::kind::unit, .seed = seed, .hold = 0};
    settings.table.size = 3100;
    settings.runtime.ring_size = 256;
    settings.bins.seconds = std::chrono::seconds(0);
    return settings;
}

synth::recipe five_sizes(std::uint64_t flows) {
    return {.sizes = analysis::distribution::of_weights(std::vector{0.31, 0.26, 0.14, 0.11, 0.18}, "five"),
            .flows = flows};
}

std::vector<bins::bin> sampled(const synth::recipe& traffic, const config::settings& settings) {
    return measure(settings, *synth::generate(traffic));
}

/// Every figure of one estimator, against the estimate from all packets.
struct figure_spreads {
    std::array<seed_spread, 5> theta;
    std::array<seed_spread, 5> ccdf;
    seed_spread mean;
    seed_spread flows;

    void add(const analysis::size_estimate& found, const analysis::size_estimate& truth) {
        for (std::size_t k = 0; k < theta.size(); ++k) {
            theta[k].add(found.sizes.at(k).theta, truth.sizes[k].theta.value);
            ccdf[k].add(found.sizes.at(k).ccdf, truth.sizes[k].ccdf.value);
        }
        mean.add(found.mean_size, truth.mean_size.value);
        flows.add(found.flows, truth.flows.value);
    }

    void expect_sound(double error_tolerance) const {
        std::vector all(theta.begin(), theta.end());
        all.insert(all.end(), ccdf.begin() + 1, ccdf.end());
        all.push_back(mean);
        for (std::size_t i = 0; i < all.size(); ++i) {
            EXPECT_LT(all[i].bias_score(), 4) << "figure " << i;
            EXPECT_NEAR(all[i].stated_over_real(), 1, error_tolerance) << "figure " << i;
        }
    }
};

/// The link's totals would make the mean of this traffic exact, and hide the inversion's.
analysis::size_estimate five_rows(const std::vector<bins::bin>& bins, estimator kind = estimator::mle) {
    return analysis::estimate_sizes(bins, {.estimator = kind, .max_size = 5, .use_totals = false});
}

analysis::size_estimate exactly(const synth::recipe& traffic) {
    return five_rows(sampled(traffic, one_bin_settings(method::ds, {}, 1)));
}

TEST(estimates, ds_is_unbiased_at_the_cramer_rao_bound_with_true_errors) {
    constexpr int seeds = 400;  // A variance is then good to 7%, and a standard deviation to 3.5%.
    const synth::recipe traffic = five_sizes(1000);
    const analysis::size_estimate truth = exactly(traffic);
    std::vector<double> theta;
    for (const analysis::share_row& row : truth.sizes) {
        theta.push_back(row.theta.value);
    }
    for (const bins::rates rates : {bins::rates{0.2, 1}, {0.3, 0.5}, {1, 0.2}}) {
        SCOPED_TRACE(testing::Message() << "p_f " << rates.p_f << ", p_p " << rates.p_p);
        figure_spreads mle;
        figure_spreads unbiased;
        for (int seed = 0; seed < seeds; ++seed) {
            const auto bins = sampled(traffic, one_bin_settings(method::ds, rates, seed));
            mle.add(five_rows(bins), truth);
            unbiased.add(five_rows(bins, estimator::unbiased), truth);
        }
        mle.expect_sound(0.14);
        unbiased.expect_sound(0.14);
        const auto bound = analysis::variance_bound({method::ds, rates}, theta);
        for (std::size_t k = 0; k < theta.size(); ++k) {
            EXPECT_LT(mle.theta[k].variance(), 1.2 * bound[k].value() / truth.flows.value) << "size " << k + 1;
        }
    }
}

TEST(estimates, every_method_is_unbiased_with_repeated_syns) {
    constexpr int seeds = 64;
    synth::recipe traffic = five_sizes(3000);
    for (const auto& traits : bins::all_methods) {
        SCOPED_TRACE(traits.name);
        // ps-seq can miss a repeated SYN, which leaves no gap in the sequence numbers.
        traffic.repeated_syn_share = traits.id == method::ps_seq ? 0 : 0.2;
        const analysis::size_estimate truth = exactly(traffic);
        std::array<figure_spreads, 3> spreads;
        for (int seed = 0; seed < seeds; ++seed) {
            const auto bins = sampled(traffic, one_bin_settings(traits.id, {0.5, 0.7}, seed));
            for (const estimator kind : {estimator::mle, estimator::unbiased, estimator::nonneg}) {
                spreads[static_cast<int>(kind)].add(five_rows(bins, kind), truth);
            }
        }
        for (const figure_spreads& spread : spreads) {
            spread.expect_sound(0.35);
        }
        EXPECT_LT(spreads[0].flows.bias_score(), 4);
        if (traffic.repeated_syn_share > 0) {
            EXPECT_NEAR(spreads[0].flows.stated_over_real(), 1, 0.35);
        }
    }
}

TEST(estimates, a_full_table_leaves_them_unbiased) {
    synth::recipe traffic = five_sizes(3000);
    const analysis::size_estimate truth = exactly(traffic);
    for (const method id : {method::ds, method::sh}) {
        SCOPED_TRACE(bins::traits_of(id).name);
        figure_spreads spread;
        for (int seed = 0; seed < 100; ++seed) {
            config::settings settings = one_bin_settings(id, {1, 0.6}, seed);
            settings.table.size = 800;
            const auto bins = sampled(traffic, settings);
            ASSERT_LT(bins.at(0).summary.header.rates.p_f, 0.5);
            spread.add(five_rows(bins), truth);
        }
        spread.expect_sound(0.3);
    }
}

TEST(estimates, heavy_tails_have_true_errors_in_packets_and_in_bytes) {
    const synth::recipe traffic{
        .sizes = analysis::parse_distribution("pareto:1.1,300", "test"), .flows = 3000, .payload = 700};
    synth::recipe counted = traffic;
    counted.payload = 1;
    for (const analysis::size_unit unit : {analysis::size_unit::packets, analysis::size_unit::bytes}) {
        const synth::recipe& made = unit == analysis::size_unit::bytes ? traffic : counted;
        const analysis::estimate_options options{.unit = unit, .max_size = 1, .use_totals = false};
        const auto truth = analysis::estimate_sizes(sampled(made, one_bin_settings(method::ds, {}, 1)), options);
        const std::size_t bucket = unit == analysis::size_unit::bytes ? 12 : 3;
        std::array<seed_spread, 4> spreads;
        seed_spread quantile;
        for (int seed = 0; seed < 100; ++seed) {
            const auto found =
                analysis::estimate_sizes(sampled(made, one_bin_settings(method::ds, {0.5, 0.4}, seed)), options);
            spreads[0].add(found.mean_size, truth.mean_size.value);
            spreads[1].add(found.buckets.at(bucket).theta, truth.buckets.at(bucket).theta.value);
            spreads[2].add(found.buckets.at(bucket).ccdf, truth.buckets.at(bucket).ccdf.value);
            spreads[3].add(found.largest.back().byte_share, truth.largest.back().byte_share.value);
            quantile.add(found.quantiles.at(2).size, truth.quantiles.at(2).size.value);
        }
        for (std::size_t i = 0; i < spreads.size(); ++i) {
            EXPECT_LT(spreads[i].bias_score(), 4) << i;
            EXPECT_NEAR(spreads[i].stated_over_real(), 1, 0.3) << i;
        }
        EXPECT_GT(quantile.coverage(), 0.85);
    }
}

TEST(estimates, audit_flows_give_unbiased_intervals_that_cover_on_real_captures) {
    const char* shared = std::getenv("FLOWCENSUS_SHARED");
    if (shared == nullptr) {
        GTEST_SKIP() << "FLOWCENSUS_SHARED is not set";
    }
    constexpr int seeds = 50;
    constexpr std::array sizes{2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 30, 50};
    for (const std::string name : {"libtrace__large_legacy_rawip", "mercury__capture2", "nDPI__gnutella"}) {
        const auto estimate = [&](bins::rates rates, int seed) {
            config::settings settings = one_bin_settings(method::ds, rates, seed);
            settings.sampling.inference = inference::kind::model;
            const std::string file = std::filesystem::path(shared) / "traces/flows" / (name + ".pcap");
            return analysis::estimate_sizes(measure(settings, *input::open_captures({file})), {.max_size = 50});
        };
        const analysis::size_estimate truth = estimate({}, 0);
        for (const double p_p : {0.7, 0.3, 0.1}) {
            SCOPED_TRACE(testing::Message() << name << " at p_p " << p_p);
            std::array<seed_spread, sizes.size()> spreads;
            for (int seed = 0; seed < seeds; ++seed) {
                const analysis::size_estimate found = estimate({1, p_p, 0.1}, seed);
                for (std::size_t i = 0; i < sizes.size(); ++i) {
                    spreads[i].add(found.sizes[sizes[i] - 1].ccdf, truth.sizes[sizes[i] - 1].ccdf.value);
                }
            }
            double coverage = 0;
            for (std::size_t i = 0; i < sizes.size(); ++i) {
                EXPECT_LT(spreads[i].bias_score(), 4.5) << "size " << sizes[i];
                coverage += spreads[i].coverage() / sizes.size();
            }
            EXPECT_GE(coverage, 0.9);
        }
    }
}

}  // namespace
}  // namespace flowcensus::pipeline
