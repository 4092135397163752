#include "analysis/estimate/held_fit.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>

#include "analysis/estimate/nonneg.hpp"

namespace flowcensus::analysis {
namespace {

/// Where the tail begins, in packets of any size and in bytes.
constexpr std::uint64_t tail_packets = 1024;
constexpr std::uint64_t tail_bytes = 1U << 20U;

/// The sizes at which the distribution is worked out: each that a flow has, and 256 or more for each doubling.
std::vector<std::uint64_t> edges_around(const std::vector<double>& sizes) {
    const auto largest = static_cast<std::uint64_t>(sizes.empty() ? 0 : sizes.back());
    std::vector<std::uint64_t> edges;
    const auto add = [&](std::uint64_t size) {
        if (edges.empty() || size > edges.back()) {
            edges.push_back(size);
        }
    };
    std::uint64_t regular = 0;
    for (const double next : sizes) {
        const auto size = static_cast<std::uint64_t>(next);
        for (; regular <= size; regular += regular < tail_packets ? 1 : std::bit_floor(regular) / 256) {
            add(regular);
        }
        add(size);
        add(std::min(size + 1, largest));
    }
    add(0);
    return edges;
}

/// A flow that happens to be selected puts a ripple of half its weight on the smooth tail of the held flows. No
/// distribution has such a ripple, and the nearest one that is possible is closer to the truth.
masses without_ripples(masses counts, std::uint64_t from) {
    const auto tail = std::ranges::lower_bound(counts, from, {}, &size_mass::size);
    const masses even = pool_violators(masses(tail, counts.end()), 1);
    counts.erase(tail, counts.end());
    counts.insert(counts.end(), even.begin(), even.end());
    return counts;
}

}  // namespace

std::uint64_t held_fit::tail_start() const {
    return options_.unit == size_unit::packets ? tail_packets : tail_bytes;
}

void held_fit::add(const stratum& bins, const size_weights& selected, const audited_inversion* audit) {
    part& added = parts_.emplace_back(part{error_floor(options_.unit), selected.flows()});
    std::vector<joined_samples::point> points;
    selected.for_each_term([&](std::span<const size_mass> own, const term_factors& factors) {
        points.resize(own.size());
        std::ranges::transform(own, points.begin(), [](size_mass at) {
            return joined_samples::point{static_cast<double>(at.size), at.weight};
        });
        added.sums.add_selected(points, {factors.total, factors.square, factors.own});
    });
    added.floor.add(bins, audit);
    added.floor.finish();
    every_packet_ = every_packet_ && bins.p_p == 1;
    const measured counted = bins.link_flows();
    flows_ = {flows_.value + counted.value, std::hypot(flows_.error, counted.error)};
    const bool packets = options_.unit == size_unit::packets;
    const held_terms* terms = !bins.held ? nullptr : packets ? &bins.held->packets() : &bins.held->bytes();
    if (terms != nullptr) {
        added.audit = bins.audit;
        added.odds = bins.held->odds();
        const double packet = terms->typical_packet();
        added.spacing = packet * bins.held->spacing();
        // This scale makes the two samples' variances equal, and their sum least. Bytes are merged in classes, which
        // need a scale of several packets.
        added.scale = std::max(added.spacing / std::sqrt(added.odds), packets ? 0.5 : 4 * packet);
    }
    added.sums.finish(terms, added.scale);
}

void held_fit::finish() {
    flows_ = options_.estimator == estimator::unbiased ? flows_ : total_of({.constant = 1});
}

void held_fit::find_values() {
    from_size_ =
        without_ripples(linear_counts(), every_packet_ || options_.estimator == estimator::nonneg ? 0 : tail_start());
    values_.add(from_size_, {.total = 1});
    values_.add_flows(flows_.value, 0);
    for (std::size_t i = from_size_.size(); i-- > 1;) {
        from_size_[i - 1].weight += from_size_[i].weight;
    }
}

estimated_sum held_fit::sum_of(const size_function& f) const {
    estimated_sum all;
    for (const part& next : parts_) {
        const estimated_sum both = next.sums.of(f);
        // Only the smallest flows leave much to the selected ones, and a small sample may have none of them.
        const double one_more = next.odds * next.sums.left_to_selected(f, options_.unit == size_unit::packets ? 1 : 0);
        all.value += both.value;
        all.variance += both.variance + one_more * one_more;
    }
    return all;
}

/// The selected flows' counts, plus the smoothed difference between the held flows and them.
masses held_fit::linear_counts() const {
    masses counts;
    std::vector<double> sizes;
    for (const part& next : parts_) {
        const std::vector<double>& own = next.sums.sizes();
        for (std::size_t i = 0; i < own.size(); ++i) {
            counts.push_back({static_cast<std::uint64_t>(own[i]), next.sums.selected_counts()[i]});
        }
        const auto added = sizes.insert(sizes.end(), own.begin(), own.end());
        std::inplace_merge(sizes.begin(), added, sizes.end());
    }
    const std::vector<std::uint64_t> edges = edges_around(sizes);
    std::vector<double> gained(edges.size() + 1);
    for (const part& next : parts_) {
        std::ranges::transform(next.sums.gained_from(edges), gained, gained.begin(), std::plus{});
    }
    for (std::size_t i = 0; i < edges.size(); ++i) {
        const std::uint64_t last = i + 1 < edges.size() ? edges[i + 1] - 1 : edges[i];
        counts.push_back({edges[i] + (last - edges[i]) / 2, gained[i] - gained[i + 1]});
    }
    tidy(counts);
    std::erase_if(counts, [](const size_mass& at) { return std::abs(at.weight) < 1e-9; });
    return counts;
}

measured held_fit::total_of(const size_function& f) const {
    const estimated_sum total = sum_of(f);
    return {total.value, std::sqrt(total.variance)};
}

/// The variance of the sum of `f`, less `mean` for each flow that is counted.
double held_fit::variance_about(size_function f, double mean) const {
    if (options_.estimator == estimator::unbiased) {
        return sum_of(f).variance + std::pow(mean * flows_.error, 2);
    }
    f.constant -= mean;
    return sum_of(f).variance;
}

measured held_fit::mean_of(const size_function& f) const {
    const double mean = sum_of(f).value / flows_.value;
    return {mean, std::sqrt(variance_about(f, mean)) / flows_.value};
}

/// Flows for each unit of size, with one added so that it is never 0.
double held_fit::density_at(double size) const {
    constexpr double reach = 1.25;
    const auto from = [&](double least) {
        const auto at = std::ranges::partition_point(
            from_size_, [&](const size_mass& point) { return static_cast<double>(point.size) < least; });
        return at != from_size_.end() ? at->weight : 0;
    };
    return (1 + std::max(0.0, from(size / reach) - from(size * reach))) / std::max(1.0, size * (reach - 1 / reach));
}

/// Few flows of either sample lie within the smoothing of a large size. The variance that is summed over them is
/// usually too small, so it is kept at or above the value that the density of flows predicts. It is far too large where
/// one selected flow happens to lie, as that flow's ripple has been removed.
double held_fit::error_of_share(std::uint64_t from, std::optional<std::uint64_t> until, double share) const {
    constexpr double far_scales = 8;
    double predicted = 0;
    double ripple = 0;
    double unseen = 0;
    bool far_out = true;
    for (const part& next : parts_) {
        if (next.scale == 0) {
            share_row row{from, until.value_or(from + 1) - 1};
            next.floor.widen(row, 1);
            unseen += std::pow((until ? row.theta : row.ccdf).error, 2);
            far_out = false;
            continue;
        }
        const double scale = next.scale;
        const double one_flow = next.odds * (1 + next.odds);
        far_out = far_out && static_cast<double>(from) > far_scales * scale;
        for (const std::uint64_t edge : {from, until.value_or(0)}) {
            if (const auto size = static_cast<double>(edge); edge > (options_.unit == size_unit::packets ? 1U : 0U)) {
                const double density = size > scale ? density_at(size) * next.selected_flows / flows_.value : 0;
                predicted += density * (scale * next.odds + next.spacing * next.spacing / scale) / 4;
                ripple += edge >= tail_start() ? one_flow / 4 : 0;
                unseen += next.floor.edge_variance(edge, next.audit * scale / 8) + one_flow * std::exp(-size / scale);
            }
        }
    }
    const size_function inside{.from = static_cast<double>(from),
                               .until = until ? static_cast<double>(*until) : INFINITY};
    const double of_divisor = far_out ? std::pow(share * flows_.error, 2) : 0;
    const double summed = variance_about(inside, share) - (far_out ? ripple : 0);
    return std::sqrt(std::max(summed, predicted + of_divisor) + unseen) / flows_.value;
}

void held_fit::narrow_errors(std::span<share_row> rows) const {
    // Each error takes a pass over both samples, so rows among which the distribution hardly moves share one.
    const share_row* worked_out = nullptr;
    for (share_row& row : rows) {
        const bool alike = worked_out != nullptr && row.from - worked_out->from < worked_out->from / 8 &&
                           std::abs(worked_out->ccdf.value - row.ccdf.value + row.theta.value) <= row.ccdf.value / 8;
        row.ccdf.error = alike ? worked_out->ccdf.error : error_of_share(row.from, std::nullopt, row.ccdf.value);
        worked_out = alike ? worked_out : &row;
        if (row.to - row.from >= row.from / 16) {
            row.theta.error = error_of_share(row.from, row.to + 1, row.theta.value);
        }
    }
}

}  // namespace flowcensus::analysis
