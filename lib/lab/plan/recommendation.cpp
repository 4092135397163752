#include "lab/plan/recommendation.hpp"

#include <algorithm>
#include <cmath>

#include "probe/config/settings.hpp"

namespace flowcensus::plan {
namespace {

analysis::size_error worst_share(const analysis::distribution& sizes, double p_f, double flows) {
    const std::vector<double> theta = sizes.theta(std::min<std::uint64_t>(sizes.largest(), 1000));
    const auto spread = [](double share) { return std::max(0.0, share * (1 - share)); };
    const auto worst = std::ranges::max_element(theta, {}, spread);
    return {static_cast<std::uint64_t>(worst - theta.begin() + 1), *worst,
            std::sqrt(spread(*worst) * (1 - p_f) / (p_f * flows))};
}

}  // namespace

recommendation recommend(const analysis::forecast_request& request, analysis::peak_load load,
                         const analysis::distribution& sizes) {
    const analysis::plan_inputs& link = request.link;
    const auto bin_seconds = static_cast<double>(request.bin.count());
    const double flood_rate = link.link_rate / (8 * link.min_packet);
    const bool assumed = load.packet_rate == 0;
    if (assumed) {
        const double of_flows = (request.arrivals->peak + load.udp_flow_rate) * sizes.mean();
        load.packet_rate = std::min(flood_rate, std::max(link.link_rate / (8 * usual_packet), of_flows));
    }
    const double flows =
        link.active_flows + load.udp_flow_rate * bin_seconds * (request.follow + 1) + load.carried_flows;
    const double packet_time = 2 * link.access_time.count();  // A lookup and an update.

    const double by_size = link.table_size / flows;
    const double by_time = 0.5 / (load.packet_rate * packet_time);  // The other half is for bursts and closing bins.
    const double p_f = std::clamp(std::min(by_size, by_time), 1e-9, 1.0);
    using enum analysis::rate_limit;
    const analysis::size_error worst = worst_share(sizes, p_f, request.arrivals->mean * bin_seconds);
    return {.p_f = p_f,
            .limit = p_f == 1 ? none : (by_size <= by_time ? table_size : access_time),
            .hold = config::sampling_settings().hold,
            .load = load,
            .packet_rate_assumed = assumed,
            .access_time = link.access_time,
            .records = p_f * flows,
            .access_load = p_f * load.packet_rate * packet_time,
            .flood_p_f = std::min(1.0, 1 / (flood_rate * packet_time)),
            .worst = worst,
            .seconds_to_target = bin_seconds * std::pow(worst.stddev / request.target_stddev, 2)};
}

}  // namespace flowcensus::plan
