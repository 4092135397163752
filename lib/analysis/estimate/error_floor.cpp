#include "analysis/estimate/error_floor.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/estimate/inversion.hpp"

namespace flowcensus::analysis {

void error_floor::add(const stratum& bins, const audited_inversion* audit) {
    const double p = bins.p_p;
    const double q = 1 - p;
    flows_ += bins.flows.sampled;
    selection_ += bins.flows.variance();
    if (bins.thinned_flows.sampled > 0) {
        // One more flow may be a carried one, which stands for more.
        selection_ += bins.flows.sampled * bins.thinned_flows.variance() / bins.thinned_flows.sampled;
    }
    if (unit_ == size_unit::bytes) {
        for (const pooled_bytes& row : bins.bytes) {
            sampled_.push_back({static_cast<std::uint64_t>(row.mean().bytes), row.flows.sampled});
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
    unseen_end_ = std::max(unseen_end_, std::min(q / p, 1e9));
    const double spike = q / std::pow(p, 2 * static_cast<double>(inverter.model().inverse_reach()));
    if (audit == nullptr) {
        last_sample_ += bins.flows.squared * spike;
        return;
    }
    const double weight = audit->inversion_weight;
    last_sample_ += bins.flows.squared * spike * weight * weight * (1 - bins.audit);
    audited_ += bins.flows.squared * (1 - bins.audit) / (bins.audit * bins.audit);
    stray_ += bins.flows.squared * (1 - bins.audit) * (1 - audit->exact_flows / (audit->flows + 1));
    audit_share_ += bins.flows.sampled * bins.audit * (1 - weight);
    relative_error_ += bins.flows.sampled * bins.audit * audit->relative_error;
}

void error_floor::finish() {
    tidy(sampled_);
    for (std::size_t i = 1; i < sampled_.size(); ++i) {
        sampled_[i].weight += sampled_[i - 1].weight;
    }
    for (double* sum : {&selection_, &last_sample_, &audited_, &stray_, &audit_share_, &relative_error_}) {
        *sum /= std::max(1.0, flows_);
    }
}

/// Sizes are near if they are within a factor of two, or within a flow's unseen end.
error_floor::neighbourhood error_floor::near(std::uint64_t from, std::uint64_t to) const {
    const auto below = [&](double size) {
        const auto end = std::partition_point(sampled_.begin(), sampled_.end(), [&](const size_mass& point) {
            return static_cast<double>(point.size) < size;
        });
        return end == sampled_.begin() ? 0 : std::prev(end)->weight;
    };
    const double low = std::max(0.0, static_cast<double>(from) / 2 - 2 * unseen_end_);
    const double high = 2 * static_cast<double>(to) + 1;
    return {below(high) - below(low), high - low};
}

double error_floor::edge_variance(std::uint64_t size, double most_reach) const {
    const auto [flows, width] = near(size, size);
    // Twice the chance that a flow from anywhere nearby is within `reach` of the edge, as flows are not spread evenly.
    const auto expected = [flows = flows, width = width](double reach) {
        return std::min(1.0, flows * std::min(1.0, 2 * reach / width));
    };
    constexpr double segment_bytes = 500;
    return last_sample_ * expected(unit_ == size_unit::bytes ? segment_bytes : 1) +
           audited_ *
               expected(std::min(most_reach, audit_share_ * unseen_end_ + relative_error_ * static_cast<double>(size)));
}

void error_floor::widen(share_row& row, double flows) const {
    const auto widened = [&](measured& share, double variance) {
        share.error = std::hypot(share.error, std::sqrt(variance) / flows);
    };
    const bool first = row.from == (unit_ == size_unit::bytes ? 0 : 1);
    const double lower_edge = first ? 0 : edge_variance(row.from);
    const neighbourhood around = near(row.from, row.to);
    const double inside = around.flows * static_cast<double>(row.to - row.from + 1) / around.width;
    widened(row.theta, selection_ * std::min(1.0, inside) + std::max(lower_edge, edge_variance(row.to + 1)));
    if (!first) {
        widened(row.ccdf, selection_ + lower_edge + stray_);
    }
}

}  // namespace flowcensus::analysis
