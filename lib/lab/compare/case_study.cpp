#include "lab/compare/case_study.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>

#include "analysis/theory/bound.hpp"

namespace flowcensus::compare {
namespace {

/// The estimate's rows, then empty ones for any larger flows that it missed.
std::vector<analysis::share_row> rows_covering(const analysis::size_estimate& estimate, std::uint64_t largest) {
    std::vector<analysis::share_row> rows = estimate.sizes;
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

std::vector<analysis::signed_log> sampling_variance_bound(const analysis::method_model& model,
                                                          const analysis::distribution& truth, std::uint64_t flows) {
    const std::vector<double> theta = truth.theta(std::min<std::uint64_t>(variance_sizes, truth.largest()));
    std::vector<analysis::signed_log> bounds = analysis::variance_bound(model, truth, theta.size());
    for (std::size_t i = 0; i < theta.size(); ++i) {
        const analysis::signed_log rest = bounds[i] - analysis::signed_log::of(theta[i] * (1 - theta[i]));
        const bool only_rounding = rest.negative || rest.log < bounds[i].log - 25;
        bounds[i] =
            only_rounding ? analysis::signed_log{} : rest / analysis::signed_log::of(static_cast<double>(flows));
    }
    return bounds;
}

accuracy_tally::accuracy_tally(const analysis::distribution& truth, std::vector<std::uint64_t> sizes,
                               std::uint64_t tail_size)
    : truth_(truth), sizes_(std::move(sizes)), tail_size_(tail_size) {}

void accuracy_tally::add(const analysis::size_estimate& estimate) {
    runs_.push_back(rows_covering(estimate, truth_.largest()));
    if (const analysis::share_row& last = runs_.back().back(); last.to == analysis::largest_flow) {
        limit_ = std::min(limit_, last.from);
    }
    mean_squares_ += std::pow(estimate.mean_size.value / truth_.mean() - 1, 2);
    const auto tail = std::ranges::find(runs_.back(), tail_size_, &analysis::share_row::from);
    tail_squares_ += std::pow((tail != runs_.back().end() ? tail->ccdf.value : 0) / truth_.ccdf(tail_size_) - 1, 2);
    single_sizes_ = std::min<std::uint64_t>({single_sizes_, estimate.sizes.size(), truth_.largest()});
}

method_accuracy accuracy_tally::result(std::span<const analysis::signed_log> bounds) const {
    method_accuracy accuracy;
    if (limit_ < truth_.largest()) {
        accuracy.hopeless_from = limit_;
    }
    add_errors(accuracy);
    accuracy.mean_error = std::sqrt(mean_squares_ / runs());
    if (tail_size_ <= limit_) {
        accuracy.tail_error = std::sqrt(tail_squares_ / runs());
    }
    if (runs() > 1) {
        add_variances(accuracy, bounds);
    }
    return accuracy;
}

void accuracy_tally::add_errors(method_accuracy& accuracy) const {
    std::map<std::uint64_t, double> mean_ccdf;
    for (const std::vector<analysis::share_row>& run : runs_) {
        double gap = 0;
        double difference = 0;
        for (auto row = run.begin(); row != run.end() && row->from <= limit_; ++row) {
            const double ccdf_error = std::abs(row->ccdf.value - truth_.ccdf(row->from));
            const double share = truth_.ccdf(row->from) - truth_.ccdf(row->to + 1);
            gap = std::max(gap, ccdf_error);
            difference += row->to >= limit_ ? ccdf_error : std::abs(row->theta.value - share);
            mean_ccdf[row->from] += row->ccdf.value / runs();
            if (&run == &runs_.front() && std::ranges::binary_search(sizes_, row->from)) {
                accuracy.first_ccdf.push_back(row->ccdf.value);
            }
        }
        accuracy.ccdf_gap += gap / runs();
        accuracy.wmre += difference / ((1 + std::abs(run.front().ccdf.value)) / 2) / runs();
    }
    for (const auto& [size, mean] : mean_ccdf) {
        accuracy.ccdf_gap_of_mean = std::max(accuracy.ccdf_gap_of_mean, std::abs(mean - truth_.ccdf(size)));
        if (std::ranges::binary_search(sizes_, size)) {
            accuracy.mean_ccdf.push_back(mean);
        }
    }
}

void accuracy_tally::add_variances(method_accuracy& accuracy, std::span<const analysis::signed_log> bounds) const {
    analysis::signed_log bound_sum;
    double variance_sum = 0;
    for (std::size_t i = 0; i < single_sizes_; ++i) {
        bound_sum += bounds[i];
        double mean = 0;
        for (const std::vector<analysis::share_row>& run : runs_) {
            mean += run[i].theta.value / runs();
        }
        double variance = 0;
        for (const std::vector<analysis::share_row>& run : runs_) {
            variance += (run[i].theta.value - mean) * (run[i].theta.value - mean) / (runs() - 1);
        }
        variance_sum += variance;
        accuracy.stddev.push_back(std::sqrt(variance));
    }
    if (!bound_sum.zero()) {
        accuracy.variance_ratio = (analysis::signed_log::of(variance_sum) / bound_sum).value();
    }
}

}  // namespace flowcensus::compare
