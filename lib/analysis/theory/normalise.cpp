#include "analysis/theory/normalise.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "analysis/theory/bound.hpp"
#include "base/text/usage_error.hpp"

namespace flowcensus::analysis {
namespace {

constexpr double least_rate = 1e-300;
constexpr double cost_tolerance = 1e-12;

/// So that a rate found by search prints as 0.005, and not as 0.005000000000000001.
double to_13_digits(double rate) {
    return std::strtod(fmt::format("{:.12e}", rate).c_str(), nullptr);
}

/// The point in [low, high] at which `rising` reaches `target`.
double solve_rising(double low, double high, double target, const auto& rising) {
    for (int step = 0; step < 64; ++step) {
        const double middle = std::sqrt(low) * std::sqrt(high);
        (rising(middle) < target ? low : high) = middle;
    }
    return to_13_digits(high);
}

/// Narrows in on the least `variance`, between the neighbours of the best of `points`.
curve_point refine_least(const std::vector<curve_point>& points, signed_log curve_point::*variance,
                         const auto& point_at) {
    const auto score = [variance](const curve_point& point) { return (point.*variance).log; };
    // Of equals, the last has the highest p_p and so leans least on inference.
    const std::size_t i = std::min_element(points.rbegin(), points.rend(),
                                           [&](const auto& a, const auto& b) { return score(a) < score(b) - 1e-12; })
                              .base() -
                          points.begin() - 1;
    double low = points[i == 0 ? 0 : i - 1].rates.p_p;
    double high = points[std::min(i + 1, points.size() - 1)].rates.p_p;
    curve_point best = points[i];
    for (int step = 0; step < 24; ++step) {
        const double inset = 0.382 * (high - low);
        const curve_point left = point_at(low + inset);
        const curve_point right = point_at(high - inset);
        const bool go_left = score(left) < score(right);
        (go_left ? high : low) = go_left ? high - inset : low + inset;
        if (const curve_point& better = go_left ? left : right; score(better) < score(best) - 1e-12) {
            best = better;
        }
    }
    return best;
}

}  // namespace

void check_given_rates(std::span<const bins::method> methods, given_rates given) {
    if (given.p_f && given.p_p) {
        throw text::usage_error("--rate sets one of p_f and p_p from the other; leave out --p-f or --p-p");
    }
    if ((given.p_f || given.p_p) && std::ranges::none_of(methods, takes_both_rates)) {
        throw text::usage_error("--rate sets the only rate that these methods take; leave out --p-f and --p-p");
    }
}

operating_point normalise(bins::method id, const distribution& flows, packet_budget budget, given_rates fixed) {
    if (!takes_both_rates(id)) {
        fixed = {};
    }
    const auto rates_at = [&](double free) {
        return bins::rates_in_force(id, {fixed.p_f.value_or(free), fixed.p_p.value_or(free)});
    };
    const auto cost_at = [&](double free) {
        const method_model model(id, rates_at(free));
        return budget.kind == cost_kind::ppr ? model.ppr(flows) : model.esr(flows);
    };
    const double least = cost_at(least_rate);
    const double most = cost_at(1);
    if (std::abs(most - budget.rate) <= cost_tolerance * budget.rate) {
        return {rates_at(1), ""};
    }
    if (least < budget.rate && budget.rate < most) {
        return {rates_at(solve_rising(least_rate, 1, budget.rate, cost_at)), ""};
    }
    const bool too_dear = least >= budget.rate;
    const std::string_view name = fixed.p_f ? "p_f" : "p_p";
    const std::optional<double> value = fixed.p_f ? fixed.p_f : fixed.p_p;
    return {std::nullopt,
            fmt::format("{} {:g} is infeasible{}: with a mean size of {:.4g} it is {} {:.4g}; {} the rate{}",
                        budget.kind == cost_kind::ppr ? "PPR" : "ESR", budget.rate,
                        value ? fmt::format(" at {} = {:g}", name, *value) : "", flows.mean(),
                        too_dear ? "always above" : "at most", too_dear ? least : most, too_dear ? "raise" : "lower",
                        value ? fmt::format(", or {} {}", too_dear ? "lower" : "raise", name) : "")};
}

ds_curve trace_ds_curve(const distribution& flows, std::size_t sizes, packet_budget budget) {
    // With D - 1 later packets a flow, p_f is pD - p_p (D - 1) at equal PPR, and pD / (1 + p_p (D - 1)) at equal ESR.
    const double later = flows.mean() - 1;
    const double spend = budget.rate * flows.mean();
    const bool by_ppr = budget.kind == cost_kind::ppr;
    const double highest = by_ppr && later > 0 ? std::min(1.0, 0.999 * spend / later) : 1;
    const double lowest = std::min(highest, spend > 1 ? (spend - 1) / later : budget.rate / 10);

    const auto point_at = [&](double p_p) {
        const double p_f = std::min(1.0, by_ppr ? spend - p_p * later : spend / (1 + p_p * later));
        curve_point point{.rates = {to_13_digits(p_f), to_13_digits(p_p)}};
        const auto variances = variance_bound(method_model(bins::method::ds, point.rates), flows, sizes);
        for (const signed_log variance : variances) {
            point.total_variance += variance;
        }
        point.size_1_variance = variances.front();
        return point;
    };

    ds_curve curve;
    const int steps = lowest < highest ? 24 : 0;
    for (int step = 0; step < steps; ++step) {
        curve.points.push_back(point_at(lowest * std::pow(highest / lowest, static_cast<double>(step) / steps)));
    }
    curve.points.push_back(point_at(highest));
    curve.best = refine_least(curve.points, &curve_point::total_variance, point_at);
    curve.best_for_size_1 = refine_least(curve.points, &curve_point::size_1_variance, point_at);
    return curve;
}

}  // namespace flowcensus::analysis
