#include "analysis/theory/forecast.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/theory/bound.hpp"
#include "base/text/usage_error.hpp"

namespace flowcensus::analysis {
namespace {

/// A record stays until its bin is written, so at the peak the table holds the flows of follow + 1 bins.
void complete_traffic(forecast_request& request) {
    const double held_seconds = static_cast<double>(request.bin.count()) * (request.follow + 1);
    if (request.link.active_flows == 0) {
        if (!request.arrivals) {
            throw text::usage_error(
                "the number of flows is unknown; give --active-flows, --flow-rate, or --from-bins with bins that cover "
                "some time");
        }
        request.link.active_flows = request.arrivals->peak * held_seconds;
    }
    if (!request.arrivals) {
        const double rate = request.link.active_flows / held_seconds;
        request.arrivals = {rate, rate};
    }
}

void add_errors(forecast& result, const method_model& model, const distribution& sizes) {
    const std::size_t max_size = std::min<std::uint64_t>(sizes.largest(), 1000);
    const std::vector<signed_log> variances = variance_bound(model, sizes, max_size);
    const std::vector<double> theta = sizes.theta(max_size);
    const auto error_at = [&](std::size_t size) {
        return size_error{size, theta[size - 1], std::pow(10, log10_stddev(variances[size - 1], result.flows_per_bin))};
    };
    for (const std::size_t size : {1, 2, 5, 10, 20, 50, 100, 200, 500, 1000}) {
        if (size <= max_size) {
            result.errors.push_back(error_at(size));
        }
    }
    result.worst = error_at(std::ranges::max_element(variances, {}, &signed_log::log) - variances.begin() + 1);
    result.flows_to_target = std::pow(10, log10_flows_needed(variances, result.request.target_stddev));
    result.seconds_to_target = result.flows_to_target / result.request.arrivals->mean;
}

}  // namespace

forecast forecast_for(forecast_request request, const distribution& sizes) {
    complete_traffic(request);
    const plan_inputs& link = request.link;
    forecast result{.request = request, .plan = plan_rates(link), .distribution_name = sizes.name()};
    const bins::rates& rates = result.plan.rates;
    if (!(std::min(rates.p_f, rates.p_p) >= 1e-9)) {
        throw text::usage_error(
            fmt::format("this memory could sample only at p_f = {:.3g} and p_p = {:.3g}; check the units, as in "
                        "--link-rate 10G --access-time 200ns",
                        rates.p_f, rates.p_p));
    }
    const method_model model(bins::method::ds, rates);
    result.mean_size = sizes.mean();
    result.ppr = model.ppr(sizes);
    result.esr = model.esr(sizes);
    result.records = rates.p_f * link.active_flows;

    const double load_of_every_packet = link.access_time.count() * link.link_rate / (8 * link.min_packet);
    result.audit_load = 2 * rates.p_f * rates.audit * (1 - rates.p_p) * load_of_every_packet;
    result.access_load =
        std::max(rates.p_f * load_of_every_packet, 2 * rates.p_p * load_of_every_packet + result.audit_load);

    result.flows_per_bin = request.arrivals->mean * static_cast<double>(request.bin.count());
    add_errors(result, model, sizes);
    if (rates.p_p < 1 && rates.audit == 0) {
        result.warnings.emplace_back(
            "with p_p < 1 and no audit flows, inferring packets from sequence numbers adds a bias that these errors "
            "leave out; plan with --audit 0.1 to remove it");
    } else if (rates.p_p < 1) {
        result.warnings.emplace_back(
            "these errors take packet counts as exact; removing the inference bias with audit flows adds noise");
    }
    return result;
}

}  // namespace flowcensus::analysis
