#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "analysis/estimate/estimate.hpp"

namespace flowcensus::analysis {
namespace {

using bins::span_kind;

/// A link whose flow sizes are the quantiles of a geometric distribution.
struct misread_link {
    static constexpr std::uint32_t quantiles = 200;

    bins::rates rates{1, 0.3};
    double stretch = 1;  ///< The inference finds this many packets for each that was not sampled.
    std::uint32_t flows = 4000;
    span_kind span = span_kind::drawn;
    double scale = 12;  ///< About the mean size.

    [[nodiscard]] std::uint32_t size_of(std::uint32_t flow) const {
        return 1 + static_cast<std::uint32_t>(-scale * std::log((flow % quantiles + 0.5) / quantiles));
    }

    [[nodiscard]] double true_ccdf(std::uint64_t size) const {
        return std::round(quantiles * std::exp(-static_cast<double>(size - 1) / scale)) / quantiles;
    }

    [[nodiscard]] double true_mean() const {
        double sum = 0;
        for (std::uint32_t flow = 0; flow < quantiles; ++flow) {
            sum += size_of(flow);
        }
        return sum / quantiles;
    }

    [[nodiscard]] bins::bin_summary bin(std::uint64_t seed) const {
        bins::bin_summary made{{.rates = rates, .configured_p_f = rates.p_f}};
        std::mt19937_64 random(seed);
        const auto uniform = [&] { return std::ldexp(static_cast<double>(random() >> 11U), -53); };
        for (std::uint32_t flow = 0; flow < flows; ++flow) {
            std::uint32_t sampled = 1;
            std::uint32_t last = 1;
            for (std::uint32_t packet = 2; packet <= size_of(flow); ++packet) {
                if (uniform() < rates.p_p) {
                    ++sampled;
                    last = packet;
                }
            }
            const auto size = sampled + static_cast<std::uint32_t>((last - sampled) * stretch + uniform());
            if (uniform() < rates.p_f) {
                made.sizes.add({.packets = sampled, .size = size, .syns = 1, .ends_on_syn = last == 1, .span = span});
                made.header.counters.recorded += sampled;
            }
        }
        return made;
    }
};

size_estimate estimated(const bins::bin_summary& bin, bool calibrate = true, estimator kind = estimator::mle) {
    return estimate_sizes(std::span(&bin, 1), {.estimator = kind, .max_size = 300, .calibrate = calibrate});
}

double largest_ccdf_gap(const size_estimate& found) {
    double gap = 0;
    for (const share_row& row : found.sizes) {
        gap = std::max(gap, std::abs(row.ccdf.value - misread_link{}.true_ccdf(row.from)));
    }
    return gap;
}

TEST(calibration, removes_most_of_a_bias_in_either_direction_and_shows_it) {
    for (const double stretch : {0.7, 1.3}) {
        for (const estimator kind : {estimator::mle, estimator::nonneg}) {
            SCOPED_TRACE(stretch);
            const bins::bin_summary bin = misread_link{.stretch = stretch, .flows = 200'000}.bin(1);
            const size_estimate plain = estimated(bin, false, kind);
            const size_estimate found = estimated(bin, true, kind);
            EXPECT_GT(largest_ccdf_gap(plain), 0.05);
            EXPECT_LT(largest_ccdf_gap(found), largest_ccdf_gap(plain) / 2);
            const double mean = misread_link{}.true_mean();
            EXPECT_LT(std::abs(found.mean_size.value - mean), std::abs(plain.mean_size.value - mean) / 2);
            EXPECT_FALSE(plain.calibration.has_value());
            const removed_bias removed = found.calibration.value_or(removed_bias{});
            EXPECT_DOUBLE_EQ(removed.mean_size.value, plain.mean_size.value - found.mean_size.value);
            EXPECT_GT(removed.ccdf.value * (stretch - 1), 0);
            EXPECT_THAT(found.warnings, testing::Contains(testing::HasSubstr("leave out inference bias")));
        }
    }
}

TEST(calibration, adds_little_bias_to_right_sizes_and_its_noise_is_in_the_errors) {
    constexpr int seeds = 150;
    for (const bins::rates rates : {bins::rates{1, 0.7}, {1, 0.1}, {0.25, 0.3}}) {
        SCOPED_TRACE(rates.p_p);
        std::array<double, 2> sum{};
        std::array<double, 2> squares{};
        std::array<double, 2> stated{};
        for (int seed = 0; seed < seeds; ++seed) {
            const size_estimate found = estimated(misread_link{rates}.bin(seed));
            const std::array figures{found.sizes.at(19).ccdf, found.mean_size};
            const std::array truth{misread_link{}.true_ccdf(20), misread_link{}.true_mean()};
            for (std::size_t i = 0; i < figures.size(); ++i) {
                sum[i] += figures[i].value - truth[i];
                squares[i] += std::pow(figures[i].value - truth[i], 2);
                stated[i] += std::pow(figures[i].error, 2);
            }
        }
        for (std::size_t i = 0; i < sum.size(); ++i) {
            // The gains depend on the flows that they correct, which is allowed a quarter of a standard deviation.
            EXPECT_LT(std::abs(sum[i]), (4 + std::sqrt(seeds) / 4) * std::sqrt(squares[i])) << i;
            EXPECT_NEAR(std::sqrt(stated[i] / squares[i]), 1, 4 / std::sqrt(2 * seeds)) << i;
        }
    }
}

TEST(calibration, keeps_the_shares_summing_to_one) {
    const size_estimate found = estimated(misread_link{.stretch = 0.7}.bin(1));
    double sum = 0;
    for (const share_row& row : found.buckets) {
        sum += row.theta.value;
    }
    EXPECT_NEAR(sum, 1, 1e-9);
}

TEST(calibration, leaves_certain_sizes_and_bins_without_spans_alone) {
    for (const span_kind span : {span_kind::certain, span_kind::none}) {
        const bins::bin_summary bin = misread_link{.span = span}.bin(1);
        EXPECT_FALSE(estimated(bin).calibration.has_value());
        EXPECT_EQ(estimated(bin).mean_size.value, estimated(bin, false).mean_size.value);
    }
}

TEST(calibration, takes_no_evidence_from_bins_with_drops_or_duplicates) {
    using bins::counters;
    for (const auto spoiled :
         {&counters::dropped_ring, &counters::dropped_budget, &counters::dropped_nic, &counters::mirror_copies}) {
        bins::bin_summary bin = misread_link{}.bin(1);
        counters& seen = bin.header.counters;
        seen.packets = seen.mirror_checked = seen.recorded;
        seen.*spoiled = seen.recorded / 1000;
        EXPECT_TRUE(estimated(bin).calibration.has_value());
        seen.*spoiled = seen.recorded / 20;
        EXPECT_FALSE(estimated(bin).calibration.has_value());
    }
}

TEST(calibration, is_not_weakened_by_a_scan) {
    bins::bin_summary bin = misread_link{.stretch = 0.7}.bin(1);
    const auto packets_removed = [&] {
        const size_estimate found = estimated(bin);
        return found.calibration.value_or(removed_bias{}).mean_size.value * static_cast<double>(found.sampled_flows);
    };
    const double before = packets_removed();
    for (int syn = 0; syn < 100'000; ++syn) {
        bin.sizes.add({.packets = 1, .size = 1, .syns = 1, .ends_on_syn = true, .span = span_kind::certain});
    }
    EXPECT_LT(before, -5000);
    EXPECT_NEAR(packets_removed(), before, 1e-3);
}

TEST(calibration, makes_no_spike_where_its_lengths_end) {
    const bins::bin_summary bin = misread_link{.rates = {1, 0.1}, .stretch = 0.7, .scale = 150}.bin(1);
    const size_estimate plain = estimated(bin, false);
    const size_estimate found = estimated(bin);
    ASSERT_TRUE(found.calibration.has_value());
    for (std::size_t row = 150; row < found.sizes.size(); ++row) {
        EXPECT_NEAR(found.sizes[row].theta.value, plain.sizes[row].theta.value, 0.005) << row;
    }
}

TEST(calibration, is_finite_and_never_narrows_the_mean_for_any_rate_and_few_flows) {
    for (const double p_p : {0.001, 0.02, 0.05, 0.5, 0.999999}) {
        for (const std::uint32_t flows : {2, 5, 40, 400}) {
            const bins::bin_summary bin = misread_link{{1, p_p}, 1.3, flows}.bin(1);
            const size_estimate found = estimated(bin);
            EXPECT_GE(found.mean_size.error, estimated(bin, false).mean_size.error * (1 - 1e-9));
            EXPECT_TRUE(std::isfinite(found.mean_size.value + found.mean_size.error)) << p_p << ' ' << flows;
            for (const share_row& row : found.sizes) {
                EXPECT_TRUE(std::isfinite(row.ccdf.value + row.ccdf.error)) << p_p << ' ' << flows;
            }
        }
    }
}

}  // namespace
}  // namespace flowcensus::analysis
