#include "analysis/estimate/survey/traffic.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <stdexcept>

#include "analysis/estimate/estimate.hpp"
#include "analysis/pooling/bin_pool.hpp"
#include "analysis/theory/bound_study.hpp"
#include "base/text/usage_error.hpp"
#include "bins/storage/bin_reader.hpp"

namespace flowcensus::analysis {
namespace {

struct bin_arrivals {
    double flows;
    double seconds;
    peak_load load;
};

bin_arrivals arrivals_in(const bins::bin_header& header) {
    const bins::counters& counted = header.counters;
    const double flows_a_syn =
        counted.census_syns > 0 ? static_cast<double>(counted.census_flows) / static_cast<double>(counted.census_syns)
                                : 1;
    const double seconds = std::max(header.covered, 1.0);  // A shorter burst is no rate.
    const peak_load load{
        .packet_rate = static_cast<double>(counted.tcp + (header.udp ? counted.udp : 0)) / seconds,
        .udp_flow_rate = header.udp ? static_cast<double>(header.udp->flows) / header.udp->p_f / seconds : 0,
        .carried_flows = header.carry ? header.carry->open_tcp.flows + header.carry->open_udp.flows : 0};
    return {static_cast<double>(counted.syn) * flows_a_syn, header.covered, load};
}

std::optional<flow_rate> rate_of(const std::vector<bin_arrivals>& bins) {
    const double longest = std::ranges::max(bins, {}, &bin_arrivals::seconds).seconds;
    bin_arrivals total{0, 0};
    double peak = 0;
    for (const bin_arrivals& bin : bins) {
        total = {total.flows + bin.flows, total.seconds + bin.seconds};
        if (bin.seconds > longest / 2) {  // A sliver at a capture's end can have any rate.
            peak = std::max(peak, bin.flows / bin.seconds);
        }
    }
    if (total.flows == 0 || total.seconds == 0) {
        return std::nullopt;
    }
    const double mean = total.flows / total.seconds;
    return flow_rate{mean, std::max(mean, peak)};
}

distribution distribution_of(const size_estimate& estimate, std::string name) {
    std::vector<size_range> ranges;
    for (const auto* rows : {&estimate.sizes, &estimate.tail}) {
        for (const share_row& row : *rows) {
            constexpr double rounding = 1e-14;
            if (row.theta.value > rounding && row.from <= largest_flow) {
                ranges.push_back({row.from, std::min(row.to, largest_flow), row.theta.value});
            }
        }
    }
    // Where the inversion is hopeless from some size on, the last row runs to the largest flow there can be.
    if (ranges.empty() || ranges.back().last == largest_flow) {
        std::string reasons;
        for (const std::string& warning : estimate.warnings) {
            reasons += "; " + warning;
        }
        throw std::runtime_error("these bins give no whole distribution of flow sizes" + reasons);
    }
    return {std::move(ranges), std::move(name)};
}

past_traffic traffic_of_theta(const std::string& typed) {
    const std::vector<double> shares = parse_shares(typed, "--theta");
    const double sum = std::accumulate(shares.begin(), shares.end(), 0.0);
    constexpr double rounding_by_hand = 0.011;
    if (std::abs(sum - 1) > rounding_by_hand) {
        throw text::usage_error(fmt::format(
            "--theta sums to {:g}; give shares that sum to 1, or have them rescaled with --distribution list:A,B,...",
            sum));
    }
    past_traffic traffic{distribution::of_weights(shares, "the given shares")};
    if (std::abs(sum - 1) > 1e-6) {
        traffic.warnings.push_back(fmt::format("--theta sums to {:g}, and is rescaled to sum to 1", sum));
    }
    return traffic;
}

}  // namespace

past_traffic traffic_from_bins(const std::vector<std::string>& paths) {
    bin_pool pool;
    revision_ledger ledger(true);
    std::map<std::string, std::vector<bin_arrivals>> by_probe;
    const bins::read_report read = bins::read_bins({paths.begin(), paths.end()}, {}, [&](const bins::read_bin& next) {
        const bins::bin_summary& bin = next.summary;
        ledger.add(bin);
        if (!next.chosen) {
            return;
        }
        ledger.forget_after(bin.header.start);
        pool.add(bin, ledger.take(bin.header));
        by_probe[bin.header.probe].push_back(arrivals_in(bin.header));
    });
    const size_estimate estimate = estimate_sizes(pool, {.estimator = estimator::nonneg, .max_size = max_bound_size});

    past_traffic traffic{
        distribution_of(estimate, fmt::format("{} earlier bin{}", read.used, read.used == 1 ? "" : "s")), std::nullopt,
        read.warnings};
    traffic.warnings.insert(traffic.warnings.end(), estimate.warnings.begin(), estimate.warnings.end());
    for (const auto& [probe, bins] : by_probe) {
        for (const bin_arrivals& bin : bins) {
            for (const auto field : {&peak_load::packet_rate, &peak_load::udp_flow_rate, &peak_load::carried_flows}) {
                traffic.peaks.*field = std::max(traffic.peaks.*field, bin.load.*field);
            }
        }
        const std::optional<flow_rate> rate = rate_of(bins);
        if (rate && (!traffic.arrivals || rate->peak > traffic.arrivals->peak)) {
            traffic.arrivals = rate;
        }
    }
    return traffic;
}

std::optional<past_traffic> traffic_of(const text::options& given) {
    if (std::ranges::count(std::array{given.has("theta"), given.has("distribution"), given.has("from-bins")}, true) >
        1) {
        throw text::usage_error("--theta, --distribution and --from-bins each give the flow sizes; keep one");
    }
    if (const auto theta = given.word("theta")) {
        return traffic_of_theta(*theta);
    }
    if (const auto sizes = given.read("distribution", parse_distribution)) {
        return past_traffic{*sizes};
    }
    return given.has("from-bins") ? std::optional(traffic_from_bins(given.words("from-bins"))) : std::nullopt;
}

}  // namespace flowcensus::analysis
