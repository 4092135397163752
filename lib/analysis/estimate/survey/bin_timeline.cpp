#include "analysis/estimate/survey/bin_timeline.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/estimate/inversion.hpp"

namespace flowcensus::analysis {
namespace {

double one_packet_flows(const bin_part& bin, std::span<const bins::revision> revisions, double flows) {
    const flow_inverter inverter(bin.method, bin.rates.p_p);
    const std::uint64_t reach = inverter.model().inverse_reach();
    double sum = 0;
    double variance = 0;
    for (const bins::size_row& row : bin.sizes.rows().sizes) {
        if (row.size <= reach + 1) {
            const double weight = inverter.weight(row, 1);
            sum += static_cast<double>(row.flows) * weight;
            variance += static_cast<double>(row.flows) * weight * (weight - 1);
        }
    }
    const auto weight_of = [&](const bins::flow_counts& flow) {
        return flow.size <= reach + 1 ? inverter.weight({flow.size, flow.syns, flow.ends_on_syn}, 1) : 0;
    };
    for (const bins::revision& change : revisions) {
        if (change.protocol == bin.protocol) {
            sum += (weight_of(change.after) - weight_of(change.before)) * bin.rates.p_f / change.p_f;
        }
    }
    const bool by_syn = inverter.model().selects_by_syn();
    const double scale = by_syn ? flows / std::max(1.0, static_cast<double>(bin.sizes.flows())) : 1 / bin.rates.p_f;
    const bool always_invertible = by_syn && !inverter.binomial();
    return always_invertible || std::sqrt(std::max(0.0, variance)) * scale <= hopeless_error * flows ? sum * scale
                                                                                                     : NAN;
}

void absorb(timeline_point& point, const timeline_point& later) {
    point.seconds = std::max(point.seconds, later.start + later.seconds - point.start);
    point.bins += later.bins;
    point.flows += later.flows;
    point.one_packet_flows += later.one_packet_flows;
    point.p_f = std::min(point.p_f, later.p_f);
    point.utilisation = std::max(point.utilisation, later.utilisation);
    point.packets += later.packets;
    point.dropped += later.dropped;
}

/// Merges the points that start in the same `width` seconds.
std::vector<timeline_point> merged_over(const std::vector<timeline_point>& points, std::int64_t width) {
    std::vector<timeline_point> merged;
    const auto slot = [&](const timeline_point& point) { return (point.start - points.front().start) / width; };
    for (const timeline_point& point : points) {
        if (!merged.empty() && slot(merged.back()) == slot(point)) {
            absorb(merged.back(), point);
        } else {
            merged.push_back(point);
        }
    }
    return merged;
}

}  // namespace

timeline_point point_of(const bins::bin_summary& bin, flow_scope scope, std::span<const bins::revision> revisions) {
    const bins::bin_header& header = bin.header;
    const bins::counters& seen = header.counters;
    timeline_point point{
        .start = header.start,
        .seconds = header.seconds != 0
                       ? header.seconds
                       : std::llround(std::ceil(header.covered + double(header.counters.blind_us) / 1e6)),
        .bins = 1,
        .utilisation = header.memory.utilisation,
        .packets = seen.packets,
        .dropped =
            seen.dropped_nic + seen.dropped_ring + seen.dropped_budget + seen.dropped_collision + seen.udp_dropped};
    for (const bin_part& part : parts_of(bin, scope)) {
        stratum census;
        census.method = part.method;
        census.has_census = scope.has_census(part.protocol);
        census.add_census(part);
        const double flows = census.link_flows().value;
        point.flows += flows;
        point.one_packet_flows += one_packet_flows(part, revisions, flows);
        point.p_f = std::min(point.p_f, part.rates.p_f);
    }
    return point;
}

std::vector<timeline_point> merge_points(std::vector<timeline_point> points, std::size_t most) {
    std::stable_sort(points.begin(), points.end(), [](const auto& a, const auto& b) { return a.start < b.start; });
    points = merged_over(points, 1);
    // Widths that are multiples of a bin give every point as many bins.
    for (std::int64_t width = points.empty() ? 1 : std::max<std::int64_t>(1, points.front().seconds);
         points.size() > std::max<std::size_t>(1, most);) {
        width *= 2;
        points = merged_over(points, width);
    }
    return points;
}

}  // namespace flowcensus::analysis
