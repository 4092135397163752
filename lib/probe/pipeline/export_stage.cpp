#include "probe/pipeline/export_stage.hpp"

#include <algorithm>
#include <utility>

#include "probe/pipeline/table_stage.hpp"

namespace flowcensus::pipeline {
namespace {

constexpr std::size_t records_at_once = 512;

void add_open(bins::open_flows& total, const bins::open_flows& more) {
    total.flows += more.flows;
    add_volume(total.so_far, more.so_far);
    add_volume(total.unwritten, more.unwritten);
}

}  // namespace

export_stage::export_stage(bins::bin_header constant, const table::memory_model& memory,
                           std::vector<flow_channel*> tables, std::vector<held_channel*> held,
                           std::vector<exporting::bin_sink*> sinks)
    : constant_(std::move(constant)),
      memory_(memory),
      tables_(std::move(tables)),
      held_(std::move(held)),
      sinks_(std::move(sinks)) {}

std::size_t export_stage::poll() {
    const std::size_t held = held_.poll();
    return held + (summary_ ? pass_records() : begin_bin());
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
    thresholds lowest{{sampling::max_hash, sampling::max_hash}};
    std::uint64_t records = 0;
    for (flow_channel* from : tables_) {
        const closed_bin& part = parts.emplace_back(**from->bins.front());
        from->bins.pop();
        records += part.records;
        for (const bins::protocol which : table::protocols) {
            lowest[which] = std::min(lowest[which], part.thresholds[which]);
        }
    }
    for (flow_channel* to : tables_) {
        to->agreed.push(lowest);
    }
    run_start_ = run_start_.value_or(parts.front().opening.from);
    summary_ = {header_of(parts, lowest)};
    ++constant_.sequence;
    id_ = parts.front().opening.id;
    table_ = 0;
    for (exporting::bin_sink* sink : sinks_) {
        sink->begin(summary_->header, records);
    }
    return 1;
}

bins::bin_header export_stage::header_of(const std::vector<closed_bin>& parts, const thresholds& lowest) const {
    bins::bin_header header = constant_;
    const bin_opening& opening = parts.front().opening;
    bin_activity activity;
    for (const closed_bin& part : parts) {
        activity.add(part.activity);
        if (header.carry) {
            add_volume(header.carry->tcp.followed, part.shares.followed);
            add_volume(header.carry->tcp.no_syn, part.shares.no_syn);
            add_volume(header.carry->tcp.expired, part.shares.expired);
        }
        header.memory.sram_accesses += part.accesses.sram;
        header.memory.dram_accesses += part.accesses.dram;
        // Each table stands for a memory of its own, and the busiest is the threshold.
        header.memory.utilisation = std::max(header.memory.utilisation,
                                             utilisation_of(part.accesses, memory_, opening.from, part.activity.until));
    }
    header.start = start_of(opening, header.seconds);
    const microtime watched = activity.until - opening.from - static_cast<microtime>(activity.counters.blind_us);
    header.covered = double(std::max<microtime>(watched, 0)) / micros_per_second;
    header.partial = activity.partial;
    header.rates = opening.rates;
    header.configured_p_f = opening.rates.p_f;
    header.rates.p_f = table::effective_p_f(opening.rates.p_f, lowest[bins::protocol::tcp]);
    if (header.udp) {
        header.udp->p_f = table::effective_p_f(opening.rates.p_f, lowest[bins::protocol::udp]);
    }
    header.counters = activity.counters;
    header.other = described(activity.other);
    header.udp_ports = described(activity.udp_ports);
    return header;
}

/// One table's records at a time, so that the order of the rows does not depend on timing.
std::size_t export_stage::pass_records() {
    if (table_ == tables_.size()) {
        return finish_bin();
    }
    flow_channel& from = *tables_[table_];
    // The end is looked for first, as it is sent after all the records.
    const table::drained_bin* end = from.ends.front();
    if (const std::size_t passed = pass_rows(from) + pass_revisions(from); passed != 0 || end == nullptr) {
        return passed;
    }
    add_totals(*end);
    from.ends.pop();
    ++table_;
    return 1;
}

std::size_t export_stage::finish_bin() {
    const auto held = held_.claim(id_, *summary_);
    if (!held) {
        return 0;
    }
    summary_->activity = std::exchange(activity_, {}).result();
    for (exporting::bin_sink* sink : sinks_) {
        sink->hold(*held);
        sink->finish(*summary_);
    }
    summary_.reset();
    return 1;
}

std::size_t export_stage::pass_rows(flow_channel& from) {
    const std::span<const bins::flow_record> rows = from.rows.peek(records_at_once);
    bins::bin_header& header = summary_->header;
    for (const bins::flow_record& row : rows) {
        if (row.protocol == bins::protocol::tcp) {
            ++header.counters.flows;
            summary_->sizes.add(row);
        } else {
            ++header.udp->flows;
            header.udp->early_flows +=
                row.first - *run_start_ <= header.udp->timeout_seconds * micros_per_second ? 1 : 0;
            summary_->udp_sizes.add(row);
        }
    }
    if (!rows.empty()) {
        activity_.add(header, rows);
        for (exporting::bin_sink* sink : sinks_) {
            sink->add(rows);
        }
    }
    from.rows.release(rows.size());
    return rows.size();
}

std::size_t export_stage::pass_revisions(flow_channel& from) {
    const std::span<const bins::revised_flow> flows = from.revisions.peek(records_at_once);
    revised_.assign(flows.begin(), flows.end());
    from.revisions.release(flows.size());
    for (bins::revised_flow& flow : revised_) {
        flow.change.flow = flow.change.flow * tables_.size() + table_;
        summary_->revisions.push_back(flow.change);
    }
    if (!revised_.empty()) {
        activity_.add(revised_);
        for (exporting::bin_sink* sink : sinks_) {
            sink->revise(revised_);
        }
    }
    return revised_.size();
}

void export_stage::add_totals(const table::drained_bin& part) {
    bins::bin_header& header = summary_->header;
    header.counters.census_flows += part.census_flows;
    header.counters.census_syns += part.census_syns;
    header.counters.evicted_flows += part.evicted_flows[bins::protocol::tcp];
    header.counters.evicted_packets += part.evicted_packets;
    if (header.udp) {
        header.udp->evicted_flows += part.evicted_flows[bins::protocol::udp];
    }
    if (header.carry) {
        add_open(header.carry->open_tcp, part.open[bins::protocol::tcp]);
        add_open(header.carry->open_udp, part.open[bins::protocol::udp]);
    }
}

}  // namespace flowcensus::pipeline
