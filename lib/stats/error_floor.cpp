#include "stats/error_floor.hpp"

#include <algorithm>
#include <cmath>

#include "stats/inversion.hpp"

namespace flowcensus::stats {

void error_floor::add(const stratum& bins, const audited_inversion* audit) {
    const double p = bins.p_p;
    const double q = 1 - p;
    flows_ += bins.flows.sampled;
    selection_ += bins.flows.variance();
    if (unit_ == size_unit::bytes) {
        for (const pooled_bytes& row : bins.bytes) {
            sampled_.push_back({static_cast<std::uint64_t>(row.bytes / row.flows.scaled), row.flows.sampled});
        }
        last_sample_ += bins.flows.squared * q / (p * p);
        return;
    }
    for (const auto& [row, sums] : bins.sizes) {
        sampled_.push_back({row.size, sums.sampled});
    }
    const flow_inverter inverter(bins.method, p);
    if (inverter.binomial()) {
        return;
    }
    unseen_end_ = std::max(unseen_end_, std::min(2 * q / p, 1e9));
    const double spike = q / std::pow(p, 2 * static_cast<double>(inverter.model().inverse_reach()));
    if (audit == nullptr) {
        last_sample_ += bins.flows.squared * spike;
        return;
    }
    const double others = 1 / bins.audit - 1;
    const double weight = audit->inversion_weight;
    const double wrong = 1 - audit->exact_flows / (audit->flows + 1);
    last_sample_ += bins.flows.squared * spike * weight * weight * (1 - bins.audit);
    off_guess_.variance += bins.flows.squared * others * (others + 1) * std::pow(1 - weight, 2);
    off_guess_.chance += bins.flows.sampled * bins.audit * std::max(q, wrong);
    misinferred_.variance +=
        bins.flows.squared * others * others * (weight * weight * (1 + spike * p) + 2 * weight * (1 - weight));
    misinferred_.chance += bins.flows.sampled * bins.audit * wrong;
}

void error_floor::finish() {
    tidy(sampled_);
    for (std::size_t i = 1; i < sampled_.size(); ++i) {
        sampled_[i].weight += sampled_[i - 1].weight;
    }
    for (double* sum : {&selection_, &last_sample_, &off_guess_.variance, &off_guess_.chance, &misinferred_.variance,
                        &misinferred_.chance}) {
        *sum /= std::max(1.0, flows_);
    }
}

/// Sizes are near if they are within a factor of two, or within a flow's unseen end.
double error_floor::flows_near(std::uint64_t from, std::uint64_t to) const {
    const auto below = [&](double size) {
        const auto end = std::partition_point(sampled_.begin(), sampled_.end(), [&](const size_mass& point) {
            return static_cast<double>(point.size) < size;
        });
        return end == sampled_.begin() ? 0 : std::prev(end)->weight;
    };
    return below(2 * static_cast<double>(to) + 1) - below(static_cast<double>(from) / 2 - unseen_end_);
}

double error_floor::window(std::uint64_t from, std::uint64_t to) const {
    return 2 * static_cast<double>(to) + 1 - std::max(0.0, static_cast<double>(from) / 2 - unseen_end_);
}

/// The variance of one more flow that is put on the wrong side of `size`.
double error_floor::edge_variance(std::uint64_t size) const {
    const double near = flows_near(size, size);
    // A last sample covers one packet, or up to a segment of bytes.
    const double reach = unit_ == size_unit::bytes ? 1000 : 2;
    const double ending_here = near * std::min(1.0, reach / window(size, size));
    const auto likely = [&](const surprise& kind) { return kind.variance * std::min(1.0, near * kind.chance / 2); };
    return last_sample_ * std::min(1.0, ending_here) + likely(off_guess_) + likely(misinferred_);
}

void error_floor::widen(share_row& row, double flows) const {
    const auto widened = [&](measured& share, double variance) {
        share.error = std::hypot(share.error, std::sqrt(variance) / flows);
    };
    const bool first = row.from == (unit_ == size_unit::bytes ? 0 : 1);
    const double lower_edge = first ? 0 : edge_variance(row.from);
    const double inside =
        flows_near(row.from, row.to) * static_cast<double>(row.to - row.from + 1) / window(row.from, row.to);
    widened(row.theta, selection_ * std::min(1.0, inside) + (lower_edge + edge_variance(row.to + 1)) / (first ? 1 : 2));
    if (!first) {
        widened(row.ccdf, selection_ * std::min(1.0, flows_near(row.from, row.from)) + lower_edge);
    }
}

}  // namespace flowcensus::stats
