#include "lab/synth/recipe.hpp"

#include <algorithm>

namespace flowcensus::synth {

std::optional<flow_plan> flow_sequence::next() {
    if (flows_ == recipe_.flows || packets_ == recipe_.max_packets) {
        return std::nullopt;
    }
    flow_plan flow;
    const analysis::distribution* sizes = &recipe_.sizes;
    std::uint64_t keep_alives = 0;
    if (const auto& timing = recipe_.timing) {
        flow.early = static_cast<double>(flows_) + 0.5 < timing->early_share * static_cast<double>(recipe_.flows);
        flow.udp = kinds_.chance(timing->udp_share);
        flow.lasting = kinds_.chance(timing->long_share);
        sizes = flow.udp && timing->udp_sizes ? &*timing->udp_sizes : sizes;
        const flow_timing::span pause = timing->longest_pause(flow.udp);
        keep_alives = flow.lasting ? (timing->long_duration + pause - flow_timing::span(1)) / pause + 2 : 0;
    }
    flow.size = static_cast<std::uint32_t>(
        std::min({sizes->draw(sizes_()) + keep_alives, recipe_.max_size, recipe_.max_packets - packets_}));
    ++flows_;
    packets_ += flow.size;
    return flow;
}

truth truth_of(const recipe& wanted) {
    truth found;
    flow_sequence flows(wanted);
    while (const auto flow = flows.next()) {
        population& kind = flow->udp ? found.udp : (flow->early ? found.early : found);
        ++kind.flows_of_size[flow->size];
        ++kind.flows;
        kind.packets += flow->size;
    }
    return found;
}

std::uint32_t usual_concurrency(const recipe& wanted) {
    return static_cast<std::uint32_t>(std::clamp<std::uint64_t>(wanted.flows / 10, 16, 10'000));
}

std::uint32_t concurrency_for_brief_flows(const recipe& wanted, const truth& known) {
    const double packets_in_two_minutes = 120 * wanted.packets_per_second;
    if (static_cast<double>(known.packets) <= packets_in_two_minutes) {
        return usual_concurrency(wanted);
    }
    const std::uint32_t largest = known.flows_of_size.rbegin()->first;
    return static_cast<std::uint32_t>(
        std::clamp<double>(packets_in_two_minutes / largest, 2, usual_concurrency(wanted)));
}

}  // namespace flowcensus::synth
