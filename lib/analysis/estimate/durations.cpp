#include "analysis/estimate/durations.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "analysis/estimate/fitted_sizes.hpp"

namespace flowcensus::analysis {
namespace {

constexpr std::uint64_t ranks_in_decade = 900;

/// Ranks start at 1, as sizes do. They rise by one for each microsecond to 1000, then for each 10 to 10,000, and so on.
std::uint64_t rank_of(std::uint64_t micros) {
    std::uint64_t decades = 0;
    for (; micros >= 1000; micros /= 10) {
        ++decades;
    }
    return 1 + decades * ranks_in_decade + micros;
}

/// The least duration of a rank.
std::uint64_t micros_at(std::uint64_t rank) {
    std::uint64_t scale = 1;
    for (; rank > 1000; rank -= ranks_in_decade) {
        scale *= 10;
    }
    return (rank - 1) * scale;
}

/// Rows from 0, then from each of `steps` times `first`, ten times that, and so on until the flows end.
std::vector<share_row> duration_rows(const fitted_sizes& fit, std::uint64_t first, std::span<const double> steps) {
    std::vector<std::uint64_t> starts{rank_of(0)};
    for (std::size_t i = 0; starts.back() <= fit.largest(); ++i) {
        const std::size_t decades = i / steps.size();
        starts.push_back(
            rank_of(std::llround(static_cast<double>(first) * steps[i % steps.size()] * std::pow(10, decades))));
    }
    const std::uint64_t end = starts.back();
    starts.pop_back();
    std::vector<share_row> rows = fit.shares(starts, end - 1);
    for (share_row& row : rows) {
        row.from = micros_at(row.from);
        row.to = micros_at(row.to + 1) - 1;
    }
    return rows;
}

measured rank_in_seconds(measured rank, std::uint64_t largest) {
    const auto seconds = [&](double at) {
        const auto within = std::llround(std::clamp(at, 1.0, static_cast<double>(largest)));
        return static_cast<double>(micros_at(within)) / micros_per_second;
    };
    const double margin = z_95 * rank.error;
    return {seconds(rank.value), (seconds(rank.value + margin) - seconds(rank.value - margin)) / (2 * z_95)};
}

}  // namespace

bins::flow_counts timed_counts(microtime first, microtime last, bins::flow_end end) {
    const auto micros = std::min<std::uint64_t>(std::max<microtime>(last - first, 0), bins::most_flow_bytes);
    const auto rank = static_cast<std::uint32_t>(rank_of(micros));
    return {.bytes = micros, .packets = rank, .size = rank, .syns = 1, .end = end};
}

size_estimate estimate_durations(const bin_pool& timed, const estimate_options& options) {
    estimate_options of_ranks = options;
    of_ranks.unit = size_unit::packets;
    size_estimate out = estimate_sizes(timed, of_ranks);
    out.options = options;
    out.sizes.clear();
    out.tail.clear();
    out.largest.clear();
    if (!out.has_distribution) {
        return out;
    }
    const fitted_sizes ranks(timed, of_ranks);
    out.buckets = duration_rows(ranks, 1000, std::array{1.0, 3.0});
    if (!options.brief) {
        out.sizes = duration_rows(ranks, 10, std::array{1.0, 1.2, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0});
    }
    for (size_quantile& quantile : out.quantiles) {
        quantile.size = rank_in_seconds(quantile.size, ranks.largest());
    }
    of_ranks.unit = size_unit::bytes;
    const measured mean = fitted_sizes(timed, of_ranks).mean();
    out.mean_size = {mean.value / micros_per_second, mean.error / micros_per_second};
    return out;
}

}  // namespace flowcensus::analysis
