#include "analysis/theory/bound_study.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text/usage_error.hpp"

namespace flowcensus::analysis {
namespace {

void check_request(const bound_request& request, std::size_t max_size) {
    if (request.matrices && max_size > max_matrix_size) {
        throw text::usage_error(fmt::format("--matrices is limited to {} sizes, and there are {}; lower --max-size",
                                            max_matrix_size, max_size));
    }
    if (request.budget) {
        check_given_rates(request.methods, request.rates);
    }
}

distribution cut_at(const distribution& flows, std::size_t max_size, std::vector<std::string>& warnings) {
    if (flows.ranges().front().first > max_size) {
        throw text::usage_error(fmt::format("no flow has {} packets or fewer; raise --max-size, which can be up to {}",
                                            max_size, max_bound_size));
    }
    distribution cut = distribution::of_weights(flows.theta(max_size), flows.name());
    if (flows.largest() > max_size) {
        warnings.push_back(fmt::format(
            "flows over {} packets ({:.3g}% of all) are left out, which lowers the mean size from {:.4g} to {:.4g}",
            max_size, 100 * flows.ccdf(max_size + 1), flows.mean(), cut.mean()));
    }
    return cut;
}

/// The method that takes the same samples as `id` and ignores their sequence numbers.
std::optional<bins::method> without_seq(bins::method id) {
    const bins::method_traits& with = bins::traits_of(id);
    for (const bins::method_traits& other : bins::all_methods) {
        if (with.uses_seq && !other.uses_seq && other.opens == with.opens && other.follows == with.follows &&
            other.takes_p_f == with.takes_p_f) {
            return other.id;
        }
    }
    return std::nullopt;
}

std::vector<double> log10_stddevs(const std::vector<signed_log>& variances, double flows) {
    std::vector<double> logs;
    logs.reserve(variances.size());
    for (const signed_log variance : variances) {
        logs.push_back(log10_stddev(variance, flows));
    }
    return logs;
}

method_bound bound_of(const method_model& model, const distribution& flows, const bound_study& study) {
    const std::vector<signed_log> variances = variance_bound(model, study.theta);
    method_bound row{model.id(),
                     {model.p_f(), model.p_p()},
                     model.ppr(flows),
                     model.esr(flows),
                     log10_stddevs(variances, study.request.flows)};
    if (study.request.target_stddev) {
        row.log10_flows_needed = log10_flows_needed(variances, *study.request.target_stddev);
    }
    if (study.request.matrices) {
        row.matrices = {sampling_matrix(model, study.theta.size()), inverse_matrix(model, study.theta.size()),
                        fisher_information(model, study.theta)};
    }
    return row;
}

seq_gain gain_over(bins::method plain_id, const method_bound& row, const bound_study& study) {
    const auto known = std::ranges::find(study.methods, plain_id, &method_bound::id);
    const std::vector<double> plain =
        known != study.methods.end()
            ? known->log10_stddev
            : log10_stddevs(variance_bound(method_model(plain_id, row.rates), study.theta), study.request.flows);
    const method_model model(row.id, row.rates);
    const std::vector<signed_log> seen = model.seen_shares(study.theta);
    seq_gain gain{plain_id, 0};
    for (std::size_t size = 1; size <= study.theta.size(); ++size) {
        gain.packet_gain += static_cast<double>(size) * seen[size].value() / (row.esr * study.mean_size);
        const double with = row.log10_stddev[size - 1];
        gain.log10_stddev_gain.push_back(std::isfinite(with) ? plain[size - 1] - with : 0);
    }
    if (model.selects_by_syn()) {
        const auto size_for = [p = model.p_p()](double share) {
            return std::max(1.0, (1 - p) * (1 + share) / (p * (1 - share)));
        };
        gain.size_for_half = size_for(0.5);
        gain.size_for_90 = size_for(0.9);
    }
    return gain;
}

operating_point point_for(bins::method id, const distribution& flows, const bound_study& study) {
    const given_rates& given = study.request.rates;
    if (!study.request.budget) {
        return {bins::rates_in_force(id, {given.p_f.value_or(1), given.p_p.value_or(1)}), ""};
    }
    if (takes_both_rates(id) && !given.p_f && !given.p_p) {
        return {study.curve->best.rates, ""};
    }
    return normalise(id, flows, *study.request.budget, given);
}

}  // namespace

bound_study study_bounds(const distribution& flows, const bound_request& request) {
    const std::size_t max_size = request.max_size.value_or(flows.largest() <= max_bound_size ? flows.largest() : 1000);
    check_request(request, max_size);
    bound_study study{.request = request, .distribution_name = flows.name()};
    const distribution cut = cut_at(flows, max_size, study.warnings);
    study.theta = cut.theta(max_size);
    study.mean_size = cut.mean();
    if (const auto empty = std::ranges::count(study.theta, 0.0); empty > 0) {
        study.warnings.push_back(fmt::format(
            "{} of the {} sizes have no flows; each bound is its limit as those shares go to zero, and may be zero",
            empty, max_size));
    }
    if (request.budget && std::ranges::any_of(request.methods, takes_both_rates)) {
        study.curve = trace_ds_curve(cut, max_size, *request.budget);
    }

    for (const bins::method id : request.methods) {
        if (const operating_point point = point_for(id, cut, study); point.rates) {
            study.methods.push_back(bound_of(method_model(id, *point.rates), cut, study));
        } else {
            study.infeasible.push_back({id, point.why_not});
        }
    }
    if (study.methods.empty()) {
        const infeasible_method& first = study.infeasible.front();
        throw text::usage_error(fmt::format("{}: {}", bins::traits_of(first.id).name, first.why));
    }
    for (method_bound& row : study.methods) {
        if (const auto plain = without_seq(row.id)) {
            row.gain = gain_over(*plain, row, study);
        }
    }
    return study;
}

}  // namespace flowcensus::analysis
