#include "analysis/estimate/link_totals.hpp"

#include <cmath>

namespace flowcensus::analysis {
namespace {

constexpr double thin_tail_error = 0.05;
/// The sample shows what share of the packets is in no flow about as badly as it shows the mean, so it must be small.
constexpr double most_lost_share = 0.02;
/// A smaller sample would not show even many flows from before the capture.
constexpr double least_witnesses = 100;
/// One unselected flow from before the capture looks like a tail that was missed. A missed tail seldom leaves the mean
/// short by more than this many errors, or this factor.
constexpr double most_errors_short = 30;
constexpr double most_times_short = 6;

}  // namespace

bool has_thin_tail(const bin_pool& bins, measured mean) {
    return mean.error > thin_tail_error * mean.value && bins.selection_noise() > thin_tail_error * thin_tail_error;
}

std::optional<measured> mean_from_totals(const bin_pool& bins, measured flows, measured sampled) {
    const link_summary link = bins.link();
    double witnesses = 0;
    bool has_tcp = false;
    for (const auto& [key, alike] : bins.strata()) {
        if (!alike.from_syn()) {
            return std::nullopt;
        }
        witnesses += alike.flows.sampled;
        has_tcp = has_tcp || alike.has_census;
    }
    double lost = 0;
    for (const bins::volume part : link.left_out) {
        lost += part.packets / link.link.packets;
    }
    if (bins.scope().part_of_link || !link.has_causes || !link.from_start || !link.to_end ||
        witnesses < (has_tcp ? least_witnesses : 1) || !(lost <= most_lost_share)) {
        return std::nullopt;
    }
    const double mean = link.link.packets * (1 - lost) / flows.value;
    // The lost packets are taken to be in flows as uneven as the others, or all in one.
    const double lost_variance = lost * (lost + bins.selection_noise());
    const double error = mean * std::sqrt(std::pow(flows.error / flows.value, 2) + lost_variance);
    if (!has_tcp) {
        return measured{mean, error};  // Any UDP packet starts a flow, so none hides from the sample.
    }
    const bool credible = std::abs(mean - sampled.value) <= most_errors_short * sampled.error &&
                          mean <= most_times_short * sampled.value && mean >= 1;
    return credible && error < sampled.error ? std::optional(measured{mean, error}) : std::nullopt;
}

}  // namespace flowcensus::analysis
