#include "analysis/query/differences.hpp"

#include <algorithm>
#include <cmath>

namespace flowcensus::analysis {
namespace {

/// Half of the promised 5%, as sums over heavy tails are not quite normal.
constexpr double false_mark_chance = 0.025;

/// The two flows of a connection come together, and are often alike, which doubles the variance of chance.
constexpr double flows_alike = 2;

double squared(double value) {
    return value * value;
}

difference difference_of(compared_figure figure, measured now, measured against, double variance) {
    return {figure, now, against, {now.value - against.value, std::sqrt(variance)}};
}

/// The variance of a mean over flows, whose values have the variance `own` as this side saw them, if it were `wider`.
/// An estimate that met few flows of a kind by chance also has too small an error for them.
double variance_at(double wider, double own, double error, const size_estimate& of) {
    const double unsampled = std::max(0.0, 1 / static_cast<double>(of.sampled_flows) - 1 / of.flows.value);
    const double of_sampling =
        own > 0 ? squared(error) * std::max(1.0, wider / own) : std::max(squared(error), wider * unsampled);
    return of_sampling + flows_alike * wider / of.flows.value;
}

difference share_difference(compared_figure figure, std::array<measured, 2> shares,
                            std::array<const size_estimate*, 2> of) {
    const auto spread = [](measured share) { return std::max(0.0, share.value * (1 - share.value)); };
    const double wider = std::max(spread(shares[0]), spread(shares[1]));
    double variance = 0;
    for (std::size_t side = 0; side < 2; ++side) {
        const measured share = shares[side];
        variance +=
            variance_at(wider, spread(share) > 0 ? std::max(spread(share), share.error) : 0, share.error, *of[side]);
    }
    return difference_of(figure, shares[0], shares[1], variance);
}

/// The variance of one flow's size.
double size_variance(const size_estimate& of) {
    const double scale = row_scale(of.options.unit);
    double variance = 0;
    for (const auto* rows : {of.sizes.empty() ? &of.buckets : &of.sizes, &of.tail}) {
        for (const share_row& row : *rows) {
            const auto width = static_cast<double>(row.to - row.from) * scale;
            const double middle = static_cast<double>(row.from) * scale + width / 2;
            variance += row.theta.value * (squared(middle - of.mean_size.value) + squared(width) / 12);
        }
    }
    return std::max(0.0, variance);
}

difference mean_difference(compared_figure figure, const size_estimate& now, const size_estimate& against) {
    const double wider = std::max(size_variance(now), size_variance(against));
    const auto variance = [&](const size_estimate& of) {
        return variance_at(wider, size_variance(of), of.mean_size.error, of);
    };
    return difference_of(figure, now.mean_size, against.mean_size, variance(now) + variance(against));
}

/// Whether a bucket's CCDF is marked between two values of a quantile, or next to them.
bool has_marked_ccdf(const std::vector<difference>& all, const difference& quantile, double scale) {
    const auto [low, high] = std::minmax(quantile.now.value, quantile.against.value);
    return std::ranges::any_of(all, [&, low = low, high = high](const difference& row) {
        const auto from = static_cast<double>(row.from) * scale;
        return row.figure == compared_figure::ccdf && row.marked && from > low / 3 && from <= 3 * high;
    });
}

/// Whether an estimate's last bucket takes in every larger size, which it cannot tell apart.
bool ends_open(const size_estimate& of) {
    return of.options.unit == size_unit::packets && of.buckets.back().to > 2 * of.buckets.back().from;
}

}  // namespace

void difference_list::add_flow_rates(measured now, double now_seconds, measured against, double against_seconds) {
    if (now_seconds > 0 && against_seconds > 0) {
        const measured rate{now.value / now_seconds, now.error / now_seconds};
        const measured other{against.value / against_seconds, against.error / against_seconds};
        const double poisson =
            flows_alike * std::max(rate.value, other.value) * (1 / now_seconds + 1 / against_seconds);
        all_.push_back(difference_of(compared_figure::flow_rate, rate, other,
                                     squared(rate.error) + squared(other.error) + poisson));
    }
}

void difference_list::add_distributions(const size_estimate& now, const size_estimate& against) {
    if (!now.has_distribution || !against.has_distribution) {
        return;
    }
    row_scale_ = row_scale(now.options.unit);
    all_.push_back(mean_difference(compared_figure::mean_size, now, against));
    for (std::size_t i = 0; i < std::min(now.quantiles.size(), against.quantiles.size()); ++i) {
        const measured size = now.quantiles[i].size;
        const measured other = against.quantiles[i].size;
        all_.push_back(
            difference_of(compared_figure::quantile, size, other, squared(size.error) + squared(other.error)));
        all_.back().level = now.quantiles[i].level;
    }
    const auto& longer = now.buckets.size() >= against.buckets.size() ? now.buckets : against.buckets;
    for (std::size_t i = 0; i < longer.size(); ++i) {
        const auto lumped = [&](const size_estimate& of) { return i + 1 >= of.buckets.size() && ends_open(of); };
        if (lumped(now) || lumped(against)) {
            break;
        }
        const auto row = [&](const size_estimate& of) { return i < of.buckets.size() ? of.buckets[i] : share_row{}; };
        for (const auto& [figure, share] : {std::pair{compared_figure::theta, &share_row::theta},
                                            std::pair{compared_figure::ccdf, &share_row::ccdf}}) {
            all_.push_back(share_difference(figure, {row(now).*share, row(against).*share}, {&now, &against}));
            all_.back().from = longer[i].from;
            all_.back().to = longer[i].to;
        }
    }
}

void difference_list::add_group(const std::string& key, const size_estimate& now, const size_estimate& against,
                                std::array<measured, 2> shares, std::array<const size_estimate*, 2> wholes) {
    all_.push_back(share_difference(compared_figure::group_share, shares, wholes));
    all_.back().key = key;
    // The mean of fewer flows is too far from normal to test.
    constexpr std::uint64_t enough_flows = 30;
    if (now.has_distribution && against.has_distribution &&
        std::min(now.sampled_flows, against.sampled_flows) >= enough_flows) {
        all_.push_back(mean_difference(compared_figure::group_mean, now, against));
        all_.back().key = key;
    }
}

std::vector<difference> difference_list::marked() const {
    // Bonferroni's rule. A quantile moves in steps, so its error is no test by itself; it is marked only together with
    // the CCDF near it, and so adds nothing to the chance of a false mark.
    const auto tests = std::ranges::count_if(
        all_, [](const difference& next) { return next.figure != compared_figure::quantile && next.change.error > 0; });
    std::vector<difference> all = all_;
    for (difference& next : all) {
        const bool differs = std::abs(next.change.value) > 1e-9 * std::abs(next.now.value);
        const double chance = std::erfc(std::abs(next.change.value) / next.change.error / std::sqrt(2.0));
        next.marked = differs && chance * static_cast<double>(tests) < false_mark_chance;
    }
    for (difference& next : all) {
        if (next.figure == compared_figure::quantile) {
            next.marked = next.marked && has_marked_ccdf(all, next, row_scale_);
        }
    }
    return all;
}

}  // namespace flowcensus::analysis
