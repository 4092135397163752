#include "bins/activity.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace flowcensus::bins {

void level_tally::add(microtime time, double change) {
    const std::int64_t tick = time >> tick_bits_;
    index_.find(changes_, {static_cast<std::uint64_t>(tick), 0}, {tick, 0}).flows += change;
    while (changes_.size() > most_) {
        coarsen();
    }
}

void level_tally::add(const level_curve& curve) {
    double before = 0;
    for (const flow_level& level : curve.levels) {
        add(curve.time_of(level), level.flows - before);
        before = level.flows;
    }
}

void level_tally::coarsen() {
    ++tick_bits_;
    index_ = {};
    for (const auto [tick, change] : std::exchange(changes_, {})) {
        index_.find(changes_, {static_cast<std::uint64_t>(tick >> 1), 0}, {tick >> 1, 0}).flows += change;
    }
}

level_curve level_tally::curve() const {
    level_curve summed{tick_bits_, changes_};
    std::ranges::sort(summed.levels, {}, &flow_level::tick);
    double flows = 0;
    for (flow_level& level : summed.levels) {
        level.flows = flows += level.flows;
    }
    return summed;
}

/// A flow is open through the microsecond of its last sample, so that one of a single packet counts too.
void activity_tally::add_open(protocol kind, microtime from, microtime last, double flows) {
    level_tally& open = open_[static_cast<std::size_t>(kind)];
    open.add(std::max<microtime>(from, 0), flows);
    open.add(std::max({from, last + 1, microtime{0}}), -flows);
}

void activity_tally::add(const bin_header& header, std::span<const flow_record> flows) {
    const double tcp_weight = 1 / header.rates.p_f;
    const double udp_weight = header.udp ? 1 / header.udp->p_f : 0;
    for (const flow_record& flow : flows) {
        const bool tcp = flow.protocol == protocol::tcp;
        counted_.clients += tcp && flow.role == flow_role::client ? 1 : 0;
        counted_.servers += tcp && flow.role == flow_role::server ? 1 : 0;
        add_open(flow.protocol, flow.first, flow.last, tcp ? tcp_weight : udp_weight);
    }
}

void activity_tally::add(std::span<const revised_flow> flows) {
    for (const revised_flow& flow : flows) {
        add_open(flow.change.protocol, flow.last_before + 1, flow.last, 1 / flow.change.p_f);
    }
}

activity activity_tally::result() const {
    activity whole = counted_;
    for (std::size_t kind = 0; kind < open_.size(); ++kind) {
        const level_curve curve = open_[kind].curve();
        whole.open[kind].tick_bits = curve.tick_bits;
        double before = 0;
        for (const flow_level& level : curve.levels) {
            const double flows = std::clamp(std::round(level.flows), 0.0, most_open_flows);
            if (flows != std::exchange(before, flows)) {
                whole.open[kind].levels.push_back({level.tick, flows});
            }
        }
    }
    return whole;
}

}  // namespace flowcensus::bins
