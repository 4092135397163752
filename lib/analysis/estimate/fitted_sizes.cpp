#include "analysis/estimate/fitted_sizes.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <set>

#include "analysis/estimate/audit.hpp"
#include "analysis/estimate/calibration.hpp"
#include "analysis/estimate/link_totals.hpp"
#include "analysis/estimate/nonneg.hpp"

namespace flowcensus::analysis {
namespace {

masses nonneg_counts(const stratum& bins, const inversion& linear, const estimate_options& options, std::size_t work) {
    masses counts = linear.weights.counts();
    const bool sound = std::all_of(counts.begin(), counts.end(), [](const size_mass& at) { return at.weight >= 0; });
    if (sound || linear.limit == 1) {
        return counts;
    }
    if (options.unit == size_unit::bytes) {
        return pool_violators(counts, 1);
    }
    if (flow_inverter(bins.method, bins.p_p).model().inverse_reach() <= 1) {
        return pool_violators(counts, 1 - bins.p_p);
    }
    return maximise_likelihood(bins, counts, linear.weights.flows(), work);
}

/// Whether one short flow, had it been sampled, would stand for much of the link. Usually none is, and the errors
/// worked out from the long flows that were then look small.
bool hides_small_flows(const stratum& bins) {
    const flow_inverter inverter(bins.method, bins.p_p);
    if (bins.from_syn() || inverter.binomial()) {
        return false;
    }
    const double weight = std::pow(bins.p_p, -static_cast<double>(inverter.model().inverse_reach()));
    return weight - 1 > hopeless_error * bins.link_flows().value;
}

/// Held flows are joined to sums over all sizes, which the methods that miss SYNs or lump large sizes do not give.
bool can_use_held(const bin_pool& bins) {
    bool any = false;
    for (const auto& [key, alike] : bins.strata()) {
        if (!alike.from_syn() || flow_inverter(alike.method, alike.p_p).binomial()) {
            return false;
        }
        any = any || alike.held;
    }
    return any;
}

}  // namespace

fitted_sizes::fitted_sizes(const bin_pool& bins, const estimate_options& options, extent wanted)
    : floor_(options.unit),
      least_size_(options.unit == size_unit::bytes ? 0 : 1),
      em_work_((options.brief ? 2'000'000 : 100'000'000) / std::max<std::size_t>(1, bins.strata().size())) {
    if (options.use_held && can_use_held(bins)) {
        held_.emplace(options);
    } else if (options.estimator == estimator::nonneg) {
        nonneg_.emplace();
    }
    for (const auto& [key, alike] : bins.strata()) {
        add(alike, options);
    }
    floor_.finish();
    if (held_) {
        held_->finish();
        flows_ = has_census_ ? flows_ : held_->total_of({.constant = 1});
    }
    if (wanted == extent::distribution) {
        if (held_) {
            held_->find_values();
        }
        counts_ = values().counts();
    }
    if (may_be_hopeless_) {
        find_limit();
    }
    thin_tail_ = has_thin_tail(bins, held_ ? total() : sampled_mean());
    if (thin_tail_ && options.use_totals && options.unit == size_unit::packets) {
        mean_from_totals_ = mean_from_totals(bins, flows_, sampled_mean());
    }
}

void fitted_sizes::add(const stratum& bins, const estimate_options& options) {
    const measured flows = count_flows(bins);
    flows_ = {flows_.value + flows.value, std::hypot(flows_.error, flows.error)};
    has_census_ = has_census_ || bins.has_census;
    const bool packets = options.unit == size_unit::packets;
    inversion linear = packets ? invert_packets(bins, options.estimator, options.brief ? 64 : 1024)
                               : invert_bytes(bins, options.estimator);
    std::optional<audited_inversion> audited;
    if (packets && options.use_audit && bins.has_audit()) {
        audited_inversion& audit = audited.emplace(correct_by_audit(bins, linear.weights, options.estimator));
        linear.weights = std::move(audit.weights);
        least_mean_variance_ += held_ && bins.held ? 0 : audit.mean_variance;
        const double share = audit.flows / (audit.flows + static_cast<double>(audit_.audit_flows));
        audit_.inferred_weight += share * (audit.inversion_weight - audit_.inferred_weight);
        audit_.audit_flows += std::llround(audit.flows);
        audit_.exact_flows += std::llround(audit.exact_flows);
    } else if (packets && options.calibrate && calibrate(bins, options.estimator, linear.weights)) {
        calibrated_ = true;
    }
    floor_.add(bins, audited ? &*audited : nullptr);
    if (held_) {
        held_->add(bins, linear.weights, audited ? &*audited : nullptr);
    }
    flows_without_syn_ += linear.flows_without_syn;
    const bool binomial = linear.limit != every_size;
    may_be_hopeless_ = may_be_hopeless_ || binomial || !measures_bytes(bins);
    sums_to_one_ = sums_to_one_ && linear.sums_to_one;
    limit_ = std::min(limit_, hides_small_flows(bins) ? 1 : linear.limit);
    if (nonneg_) {
        // Where large sizes are lumped, the counts say nothing of the mean.
        const masses counts = nonneg_counts(bins, linear, options, em_work_);
        const double sum =
            binomial ? linear.weights.mean_size().value * linear.weights.flows() : moments_of(counts).first;
        nonneg_->add(counts, {1, 0, 0, 0}, {counts.empty() ? 0 : sum, 0});
        nonneg_->add_flows(linear.weights.flows(), 0);
    }
    linear_.append(std::move(linear.weights));
}

void fitted_sizes::find_limit() {
    const bool binomial = limit_ != every_size;
    std::vector<std::uint64_t> starts(binomial ? limit_ : 2);
    std::iota(starts.begin(), starts.end(), 1);
    const std::vector<share_row> rows = linear_.shares(starts, every_size);
    for (std::size_t i = 0; i + 1 < rows.size(); ++i) {
        if (!(std::max(rows[i].theta.error, rows[i + 1].ccdf.error) <= hopeless_error)) {
            limit_ = rows[i].from;
            return;
        }
    }
    const masses linear = linear_.counts();
    if (linear.empty() || linear.back().size < limit_) {
        limit_ = every_size;
    }
}

measured fitted_sizes::sampled_mean() const {
    const measured mean =
        held_ ? held_->mean_of({.slope = 1}) : measured{values().mean_size().value, linear_.mean_size().error};
    return {mean.value, std::max(mean.error, std::sqrt(least_mean_variance_) / linear_.flows())};
}

measured fitted_sizes::total() const {
    if (held_ && !uses_totals()) {
        return held_->total_of({.slope = 1});
    }
    if (!(linear_.flows() > 0)) {
        // One unseen flow could hold any number of packets.
        return flows_.value > 0 ? measured{NAN, NAN} : measured{};
    }
    const double value =
        uses_totals() ? mean().value * flows_.value : values().total().value * (flows_.value / linear_.flows());
    if (!has_census_ && !uses_totals()) {
        return {value, std::max(linear_.total().error, std::sqrt(least_mean_variance_))};
    }
    return {value, std::hypot(mean().error * flows_.value, mean().value * flows_.error)};
}

std::vector<share_row> fitted_sizes::shares(std::span<const std::uint64_t> starts, std::uint64_t last) const {
    std::vector<share_row> rows = linear_.shares(starts, last);
    if (nonneg_ || held_) {
        const std::vector<share_row> constrained = values().shares(starts, last);
        for (std::size_t i = 0; i < rows.size(); ++i) {
            rows[i].theta.value = constrained[i].theta.value;
            rows[i].ccdf.value = std::min(1.0, constrained[i].ccdf.value);
        }
    }
    for (share_row& row : rows) {
        floor_.widen(row, linear_.flows());
    }
    if (held_) {
        held_->narrow_errors(rows);
    }
    if (sums_to_one_ && rows.front().from == least_size_) {
        rows.front().ccdf = {1, 0};
    }
    return rows;
}

/// A linear estimate's CCDF can rise. Measuring the sizes at which it is above a level is the same as sorting it first.
std::uint64_t fitted_sizes::size_at(double level) const {
    const double flows_above = std::max(0.0, 1 - level) * values().flows() * (1 + 1e-12);
    std::uint64_t size = 0;
    double above = 0;
    for (std::size_t i = counts_.size(); i-- > 0;) {
        above += counts_[i].weight;
        size += above > flows_above ? counts_[i].size - (i == 0 ? 0 : counts_[i - 1].size) : 0;
    }
    return std::max(size, least_size_);
}

std::vector<size_quantile> fitted_sizes::quantiles(std::span<const double> levels) const {
    std::vector<std::uint64_t> sizes;
    std::set<std::uint64_t> edges;
    for (const double level : levels) {
        sizes.push_back(size_at(level));
        edges.insert({sizes.back(), sizes.back() + 1});
    }
    const std::vector<share_row> rows = shares(std::vector(edges.begin(), edges.end()), every_size);
    std::vector<size_quantile> found;
    for (std::size_t i = 0; i < levels.size(); ++i) {
        // Woodruff's method: the interval for the share below the quantile, read back through the distribution.
        const auto row = std::distance(edges.begin(), edges.find(sizes[i]));
        double margin = z_95 * std::max(rows[row].ccdf.error, rows[row + 1].ccdf.error);
        if (held_) {
            // A quantile in the tail is drawn to any selected flow nearby, whose ripple inflates the error just there.
            std::array beside{share_row{sizes[i] + sizes[i] / 8, sizes[i] + sizes[i] / 8, {}, {1 - levels[i]}}};
            held_->narrow_errors(beside);
            margin = sizes[i] >= 1024 ? std::min(margin, 1.25 * z_95 * beside[0].ccdf.error) : margin;
            margin += 1 / values().flows();  // The quantile itself moves a whole flow at a time.
        }
        const auto above = static_cast<double>(size_at(levels[i] + margin) - sizes[i]);
        const auto below = static_cast<double>(sizes[i] - size_at(levels[i] - margin));
        // With held flows the interval can span just a few of the link's flows, and so be far from even.
        const double reach = held_ ? std::max(above, below) : (above + below) / 2;
        found.push_back({levels[i], {static_cast<double>(sizes[i]), reach / z_95}});
    }
    return found;
}

measured fitted_sizes::carried_by(double flow_share) const {
    // Written so, the share holds when flows tie at the threshold, and an error in the threshold has no first-order
    // effect.
    const auto threshold = static_cast<double>(size_at(1 - flow_share));
    const auto carried = [&](double size) { return std::max(0.0, size - threshold) + threshold * flow_share; };
    if (mean_from_totals_) {
        // The other flows are well sampled, and the largest hold the rest of the link's packets.
        const auto rest = [&](double size) { return size - carried(size); };
        const auto [mean, mean_error] = *mean_from_totals_;
        const double others = values().mean_of(rest).value / mean;
        return {std::clamp(1 - others, flow_share, 1.0),
                std::hypot(linear_.mean_of(rest).error, others * mean_error) / mean};
    }
    if (held_) {
        size_function largest{.constant = threshold * flow_share, .beyond = threshold};
        const double share = held_->mean_of(largest).value / mean().value;
        largest.slope = -share;
        return {std::clamp(share, 0.0, 1.0), held_->mean_of(largest).error / mean().value};
    }
    const double mean = values().mean_of([](double size) { return size; }).value;
    const double share = values().mean_of(carried).value / mean;
    const double error = linear_.mean_of([&](double size) { return carried(size) - share * size; }).error / mean;
    const double by_inference = std::abs(1 - share) * std::sqrt(least_mean_variance_) / (linear_.flows() * mean);
    return {std::clamp(share, 0.0, 1.0), std::max(error, by_inference)};
}

}  // namespace flowcensus::analysis
