#include "probe/pipeline/export_stage.hpp"

#include <algorithm>
#include <numeric>

#include "probe/pipeline/table_stage.hpp"

namespace flowcensus::pipeline {

export_stage::export_stage(bins::bin_header constant, const table::memory_model& memory,
                           std::vector<flow_channel*> tables, std::vector<exporting::bin_sink*> sinks)
    : constant_(std::move(constant)), memory_(memory), tables_(std::move(tables)), sinks_(std::move(sinks)) {}

std::size_t export_stage::poll() {
    return summary_ ? pass_flows() : begin_bin();
}

/// Every table closes the same bins in the same order.
std::size_t export_stage::begin_bin() {
    if (std::any_of(tables_.begin(), tables_.end(), [](flow_channel* from) { return from->bins.size() == 0; })) {
        return 0;
    }
    if (!tables_.front()->bins.front()->has_value()) {
        mark_finished();
        return 0;
    }
    std::vector<closed_bin> parts;
    threshold_ = sampling::max_hash;
    awaited_.clear();
    for (flow_channel* from : tables_) {
        parts.push_back(**from->bins.front());
        from->bins.pop();
        threshold_ = std::min(threshold_, parts.back().closing.threshold);
        awaited_.push_back(parts.back().closing.records);
    }
    summary_ = {header_of(parts)};
    ++constant_.sequence;
    for (exporting::bin_sink* sink : sinks_) {
        sink->begin(summary_->header, std::accumulate(awaited_.begin(), awaited_.end(), std::uint64_t{0}));
    }
    return 1;
}

bins::bin_header export_stage::header_of(const std::vector<closed_bin>& parts) const {
    bins::bin_header header = constant_;
    const bin_opening& opening = parts.front().opening;
    bin_activity activity;
    for (const closed_bin& part : parts) {
        activity.add(part.activity);
        activity.counters.evicted_flows += part.closing.evicted_flows;
        activity.counters.evicted_packets += part.closing.evicted_packets;
        header.memory.sram_accesses += part.accesses.sram;
        header.memory.dram_accesses += part.accesses.dram;
        // Each table stands for a memory of its own, and the busiest is the threshold.
        header.memory.utilisation = std::max(header.memory.utilisation,
                                             utilisation_of(part.accesses, memory_, opening.from, part.activity.until));
    }
    header.start = header.seconds != 0 ? static_cast<std::int64_t>(opening.id.index) * header.seconds
                                       : opening.from / micros_per_second;
    header.covered = double(std::max<microtime>(activity.until - opening.from, 0)) / micros_per_second;
    header.partial = activity.partial;
    header.rates = opening.rates;
    header.configured_p_f = opening.rates.p_f;
    header.rates.p_f = effective_p_f(opening.rates.p_f, threshold_);
    header.counters = activity.counters;
    header.other = described(activity.other);
    header.udp_ports = described(activity.udp_ports);
    return header;
}

/// One table's records at a time, so that the order of the rows does not depend on timing.
std::size_t export_stage::pass_flows() {
    const auto awaited = std::find_if(awaited_.begin(), awaited_.end(), [](std::uint64_t count) { return count != 0; });
    if (awaited == awaited_.end()) {
        for (exporting::bin_sink* sink : sinks_) {
            sink->finish(*summary_);
        }
        summary_.reset();
        return 1;
    }

    auto& from = tables_[awaited - awaited_.begin()]->flows;
    const std::span<const table::closed_flow> flows = from.peek(std::min<std::uint64_t>(*awaited, 512));
    bins::counters& counters = summary_->header.counters;
    kept_.clear();
    for (const table::closed_flow& flow : flows) {
        const std::uint64_t rows = flow.record.packets != 0 ? 1 : 0;
        if (flow.hash > threshold_) {
            counters.evicted_flows += rows;
            counters.evicted_packets += flow.record.packets;
            continue;
        }
        counters.census_flows += flow.census_syns != 0 ? 1 : 0;
        counters.census_syns += flow.census_syns;
        if (rows != 0) {
            ++counters.flows;
            summary_->sizes.add(flow.record);
            kept_.push_back(flow.record);
        }
    }
    from.release(flows.size());
    *awaited -= flows.size();
    for (exporting::bin_sink* sink : sinks_) {
        sink->add(kept_);
    }
    return flows.size();
}

}  // namespace flowcensus::pipeline
