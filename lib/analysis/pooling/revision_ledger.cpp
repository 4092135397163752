#include "analysis/pooling/revision_ledger.hpp"

#include <algorithm>
#include <span>

namespace flowcensus::analysis {
namespace {

using placed_revision = std::pair<std::uint64_t, bins::revision>;

/// Appends one flow's revisions as a chain from its row, which was selected at `p_f`. Each step starts where the last
/// ended, which bridges a missing bin. Steps at one rate become one, which has the same estimate.
void append_chain(std::span<const placed_revision> steps, double p_f, std::vector<bins::revision>& out) {
    for (const placed_revision& step : steps) {
        bins::revision next = step.second;
        const bool first = &step == steps.data();
        next.p_before = first ? p_f : out.back().p_f;
        next.p_f = std::min(next.p_f, next.p_before);
        if (first) {
            out.push_back(next);
        } else if (next.p_f == next.p_before) {
            out.back().after = next.after;
        } else {
            next.before = out.back().after;
            out.push_back(next);
        }
    }
}

}  // namespace

revision_ledger::run_state& revision_ledger::run_of(const bins::bin_header& header) {
    return runs_.try_emplace({header.probe, header.run}, run_state{runs_.size()}).first->second;
}

void revision_ledger::add(const bins::bin_summary& holder) {
    const std::uint64_t sequence = holder.header.sequence;
    run_state& run = run_of(holder.header);
    if (!run.added.insert(sequence).second) {
        return;
    }
    if (sequence == *run.added.rbegin()) {
        run.newest = holder.header.carry;
    }
    const auto route = [&](const auto& changes, auto keep) {
        for (const auto& change : changes) {
            if (filter_.covers(change.bin_start)) {
                keep(waiting_[{change.bin_start, run.number, change.bin}], change);
            }
        }
    };
    seen_ += holder.revisions.size();
    route(holder.revisions, [&](waiting_news& to, const auto& change) { to.revisions.emplace_back(sequence, change); });
    if (apply_) {
        route(holder.held.rows().revisions, [](waiting_news& to, const auto& change) { to.held.push_back(change); });
        route(holder.udp_held.rows().revisions,
              [](waiting_news& to, const auto& change) { to.udp_held.push_back(change); });
    }
}

later_news revision_ledger::take(const bins::bin_header& own) {
    const run_state& run = run_of(own);
    later_news news;
    if (apply_ && !run.added.empty() && *run.added.rbegin() > own.sequence) {
        news.newest = run.newest;
    }
    auto found = waiting_.extract({own.start, run.number, own.sequence});
    if (!found) {
        return news;
    }
    news.held = std::move(found.mapped().held);
    news.udp_held = std::move(found.mapped().udp_held);
    std::vector<placed_revision>& all = found.mapped().revisions;
    taken_ += all.size();
    const auto flow_of = [](const placed_revision& at) { return std::pair(at.second.protocol, at.second.flow); };
    std::ranges::stable_sort(all, {}, [&](const placed_revision& at) { return std::pair(flow_of(at), at.first); });
    for (auto first = all.begin(); first != all.end();) {
        const auto end = std::find_if(first, all.end(), [&](const auto& at) { return flow_of(at) != flow_of(*first); });
        const std::span<const placed_revision> steps(first, end);
        // Without the first revision, nothing says which of the bin's rows is the flow's.
        const bool rooted = first->second.previous == own.sequence;
        if (apply_ && rooted) {
            const bool udp = first->second.protocol == bins::protocol::udp;
            append_chain(steps, udp && own.udp ? own.udp->p_f : own.rates.p_f, news.revisions);
            tally_.applied += steps.size();
        } else {
            append_chain(steps, first->second.p_before, news.ignored);
            tally_.broken += apply_ ? steps.size() : 0;
        }
        first = end;
    }
    return news;
}

void revision_ledger::forget_after(std::int64_t start) {
    while (!waiting_.empty() && std::get<0>(waiting_.rbegin()->first) > start) {
        tally_.missing += apply_ ? waiting_.rbegin()->second.revisions.size() : 0;
        waiting_.erase(std::prev(waiting_.end()));
    }
}

revision_tally revision_ledger::tally() const {
    revision_tally all = tally_;
    all.passed_over = seen_ - (apply_ ? taken_ : 0);
    return all;
}

}  // namespace flowcensus::analysis
