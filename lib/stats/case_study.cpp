#include "stats/case_study.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "stats/bound.hpp"

namespace flowcensus::stats {
namespace {

/// The estimate's rows, then empty ones for any larger flows that it missed.
std::vector<share_row> rows_covering(const size_estimate& estimate, std::uint64_t largest) {
    std::vector<share_row> rows = estimate.sizes;
    rows.insert(rows.end(), estimate.tail.begin(), estimate.tail.end());
    while (rows.back().to < largest) {
        rows.push_back({rows.back().to + 1, std::bit_ceil(rows.back().to + 2) - 1});
    }
    return rows;
}

}  // namespace

std::vector<std::uint64_t> reported_sizes(std::uint64_t largest, std::uint64_t max_size) {
    std::vector<std::uint64_t> sizes;
    for (std::uint64_t size = 1; size <= largest;) {
        sizes.push_back(size);
        size += std::max<std::uint64_t>(1, size * 15 / 100);
        if (size > max_size) {
            size = std::bit_ceil(std::max(sizes.back(), max_size) + 1);
        }
    }
    return sizes;
}

accuracy_tally::accuracy_tally(const distribution& truth, std::vector<std::uint64_t> sizes)
    : truth_(truth), sizes_(std::move(sizes)) {}

void accuracy_tally::add(const size_estimate& estimate) {
    double gap = 0;
    double difference = 0;
    double estimated = 0;
    std::vector<double>& theta = thetas_.emplace_back();
    for (const share_row& row : rows_covering(estimate, truth_.largest())) {
        gap = std::max(gap, std::abs(row.ccdf.value - truth_.ccdf(row.from)));
        difference += std::abs(row.theta.value - (truth_.ccdf(row.from) - truth_.ccdf(row.to + 1)));
        estimated += row.theta.value;
        ccdf_sums_[row.from] += row.ccdf.value;
        if (row.to <= std::min<std::uint64_t>({variance_sizes, truth_.largest(), estimate.sizes.size()})) {
            theta.push_back(row.theta.value);
        }
    }
    gap_sum_ += gap;
    wmre_sum_ += difference / ((1 + std::abs(estimated)) / 2);
    for (const std::uint64_t size : sizes_) {
        const double sum = ccdf_sums_[size];
        if (runs() == 1) {
            first_ccdf_.push_back(sum);
        }
    }
}

method_accuracy accuracy_tally::result(const method_model& model, std::uint64_t flows) const {
    method_accuracy accuracy{.ccdf_gap = gap_sum_ / runs(), .wmre = wmre_sum_ / runs(), .first_ccdf = first_ccdf_};
    for (const auto& [size, sum] : ccdf_sums_) {
        accuracy.ccdf_gap_of_mean = std::max(accuracy.ccdf_gap_of_mean, std::abs(sum / runs() - truth_.ccdf(size)));
    }
    for (const std::uint64_t size : sizes_) {
        accuracy.mean_ccdf.push_back(ccdf_sums_.at(size) / runs());
    }
    add_variances(accuracy, model, flows);
    return accuracy;
}

void accuracy_tally::add_variances(method_accuracy& accuracy, const method_model& model, std::uint64_t flows) const {
    const std::size_t sizes = thetas_.front().size();
    const std::vector<signed_log> bounds = variance_bound(model, truth_, sizes);
    const std::vector<double> theta = truth_.theta(sizes);
    signed_log bound_sum;
    double variance_sum = 0;
    for (std::size_t i = 0; i < sizes; ++i) {
        signed_log bound = bounds[i] - signed_log::of(theta[i] * (1 - theta[i]));
        if (bound.negative || bound.log < bounds[i].log - 25) {  // Only rounding is left when all is sampled.
            bound = {};
        }
        bound_sum += bound;
        accuracy.log10_stddev_bound.push_back(log10_stddev(bound, static_cast<double>(flows)));
        if (runs() < 2) {
            continue;
        }
        double mean = 0;
        for (const std::vector<double>& run : thetas_) {
            mean += run[i] / runs();
        }
        double variance = 0;
        for (const std::vector<double>& run : thetas_) {
            variance += (run[i] - mean) * (run[i] - mean) / (runs() - 1);
        }
        variance_sum += variance;
        accuracy.stddev.push_back(std::sqrt(variance));
    }
    if (runs() >= 2 && !bound_sum.zero()) {
        accuracy.variance_ratio = (signed_log::of(variance_sum * static_cast<double>(flows)) / bound_sum).value();
    }
}

}  // namespace flowcensus::stats
