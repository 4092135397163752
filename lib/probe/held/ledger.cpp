#include "probe/held/ledger.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace flowcensus::held {

std::size_t ledger::read(std::span<const report> reports) {
    std::size_t taken = 0;
    for (; taken < reports.size() && !complete_; ++taken) {
        if (const auto* end = std::get_if<bin_end>(&reports[taken])) {
            ordinal_ = std::exchange(next_, end->next);
            complete_ = std::exchange(started_, true);
            figures_ = end->figures;
        } else {
            take(std::get<flow_report>(reports[taken]));
        }
    }
    return taken;
}

void ledger::take(const flow_report& flow) {
    slots_.resize(std::max<std::size_t>(slots_.size(), flow.place + 1));
    std::size_t& pending = slots_[flow.place].pending;
    if (pending != 0 && flow.revises) {  // A full table has gone through its flows again.
        pending_[pending - 1].flow.change.after = flow.flow.change.after;
        return;
    }
    pending_.push_back(flow);
    pending = pending_.size();
}

std::vector<bins::held_record> ledger::claim(std::span<ledger> ledgers, std::uint64_t ordinal,
                                             bins::bin_summary& summary) {
    const auto has_part = [&](const ledger& from) { return from.complete_ && from.ordinal_ <= ordinal; };
    std::array<double, 2> starts{};
    for (const ledger& from : ledgers) {
        if (!has_part(from)) {
            continue;
        }
        std::optional<bins::held_report>& known = from.report_in(summary.header);
        bins::held_report& all = known ? *known : known.emplace();
        const double weight = 1 + static_cast<double>(from.figures_.starts);
        double& weights = starts[static_cast<std::size_t>(from.protocol_)];
        weights += weight;
        all.chance += weight / weights * (bins::chance_at(from.figures_.level) - all.chance);
        all.flooded = all.flooded || from.figures_.flooded || from.figures_.level == bins::last_held_level;
        all.table_accesses += from.figures_.table_accesses;
        all.filter_accesses += from.figures_.filter_accesses;
    }
    std::vector<bins::held_record> rows;
    for (ledger& from : ledgers) {
        if (has_part(from)) {
            from.hand_over(summary, rows);
        }
    }
    return rows;
}

void ledger::hand_over(bins::bin_summary& summary, std::vector<bins::held_record>& rows) {
    bins::bin_header& header = summary.header;
    const bool tcp = protocol_ == bins::protocol::tcp;
    const bool estimated = bins::held_chance(header, protocol_) > 0;
    const bool exact = tcp ? header.rates.p_f == 1 && header.rates.p_p == 1 : !header.udp || header.udp->p_f == 1;
    for (flow_report& next : pending_) {
        written& known = slots_[next.place];
        const bins::held_revision& reported = next.flow.change;
        if (!next.revises) {
            known = {{.bin = header.sequence, .bin_start = header.start, .row_packets = reported.after.packets},
                     estimated};
        }
        known.change.before = std::exchange(known.change.after, reported.after);
        known.change.kept = reported.kept;
        known.pending = 0;
        next.flow.change = known.change;
        // An exact bin's own files have every flow whose start was seen.
        const bool needed = next.revises || (known.change.after.packets != 0 && !(exact && next.flow.start_seen));
        if (needed) {
            rows.push_back(next.flow);
            ++report_in(header).value().flows;
        }
        if (needed && known.estimated) {
            (tcp ? summary.held : summary.udp_held).add(next.flow);
        }
    }
    pending_.clear();
    complete_ = false;
}

}  // namespace flowcensus::held
