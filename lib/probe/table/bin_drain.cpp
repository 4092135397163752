#include "probe/table/bin_drain.hpp"

#include <algorithm>
#include <utility>

#include "base/prefetch.hpp"

namespace flowcensus::table {
namespace {

using bins::protocol;

constexpr std::size_t most_records = 64;

flow_key reversed(const flow_key& key) {
    return {key.dst, key.src, key.dport_be, key.sport_be, key.scope};
}

bool has_doubled(const bins::flow_counts& before, const bins::flow_counts& now) {
    return now.size / 2 >= before.size || (now.bytes != 0 && now.bytes / 2 >= before.bytes);
}

}  // namespace

bin_drain::bin_drain(const table_options& options, flow_store& store, per_protocol<carried_flows>& carried,
                     coverage_meter& coverage, evictor& evictions)
    : linger_(options.linger), store_(store), carried_(carried), coverage_(coverage), evictor_(evictions) {}

void bin_drain::follow(const cohort& newest) {
    newest_ = &newest;
    for (cohort& earlier : store_.all_cohorts()) {
        if (earlier.protocol == protocol::tcp && newest.generation - earlier.generation >= sampling::generation_count) {
            earlier.mark = 0;
        }
    }
}

void bin_drain::cap(protocol which, sampling::hash_value threshold) {
    latest_cap_[which] = threshold;
    next_cap_[which] = std::min(next_cap_[which], threshold);
    cap_[which] = std::min(cap_[which], threshold);
}

void bin_drain::start(const departure& bin) {
    // The last bins close together, and what was open in one is still open in the next.
    result_ = {.open = bin_.last ? result_.open : per_protocol<bins::open_flows>{}};
    bin_ = bin;
    cap_ = std::exchange(next_cap_, latest_cap_);
    for (const protocol which : protocols) {
        const cohort& leaving = store_[flow_store::id_of(bin.place, which)];
        p_f_[which] = effective_p_f(leaving.rates.p_f, bin.thresholds[which]);
        result_.evicted_flows[which] = leaving.evicted_flows;
    }
    result_.evicted_packets = store_[flow_store::id_of(bin.place, protocol::tcp)].evicted_packets;
    row_cursor_ = carried_cursor_ = 0;
    round_ = answered_ = unanswered_ = 0;
    lowest_threshold_ = sampling::max_hash;
}

std::size_t bin_drain::rows(std::span<bins::flow_record> out) {
    constexpr slot most_slots = 16384;
    record_pool& pool = store_.pool;

    std::array<slot, most_records> taken;
    std::size_t count = 0;
    const std::size_t wanted = std::min({most_records, out.size(), store_.records_of(bin_.place)});
    const slot stop = std::min(pool.extent(), row_cursor_ + most_slots);
    slot cursor = row_cursor_;
    for (; count < wanted && cursor < stop; ++cursor) {
        taken[count] = cursor;
        count += pool.cohort_of(cursor) / 2 == bin_.place ? 1 : 0;
    }
    row_cursor_ = cursor;
    for (std::size_t i = 0; i < count; ++i) {
        prefetch(&pool[taken[i]]);
    }
    prefetch_reverses({taken.data(), count});

    std::array<tag_index::address, most_records> addresses;
    std::size_t written = 0;
    std::size_t leaving = 0;
    for (std::size_t i = 0; i < count; ++i) {
        bins::flow_record& row = out[written];
        const bool reported = write_row(taken[i], row);
        written += reported ? 1 : 0;
        if (!carry_on(taken[i], row, reported)) {
            const tag_index::address at = store_.index.address_of(row.key);
            prefetch(store_.index.tags_of(at));
            prefetch(store_.index.numbers_of(at));
            addresses[leaving] = at;
            taken[leaving++] = taken[i];
        }
    }
    for (std::size_t i = 0; i < leaving; ++i) {
        store_.remove(taken[i], addresses[i], uncharged_);
    }
    return written;
}

/// Returns whether the row belongs in the bin.
bool bin_drain::write_row(slot at, bins::flow_record& row) {
    record_pool& pool = store_.pool;
    const flow_state& flow = pool[at];
    const cohort& rules = store_.owner_of(at);
    row = {counts_of(flow, pool.detail(at), rules, bin_.closing),
           rules.protocol,
           role_of(flow),
           pool.key_of(at),
           flow.first.time(),
           flow.last.time()};
    if (pool.hash_of(at) > bin_.thresholds[rules.protocol]) {
        result_.evicted_flows[rules.protocol] += flow.packets != 0 ? 1 : 0;
        result_.evicted_packets += rules.protocol == protocol::tcp ? flow.packets : 0;
        return false;
    }
    const std::uint32_t census_syns = rules.audits                          ? flow.syns
                                      : flow.first.has(flow_state::counted) ? pool.detail(at).counted
                                                                            : 0;
    result_.census_flows += census_syns != 0 ? 1 : 0;
    result_.census_syns += census_syns;
    answered_ += rules.protocol == protocol::tcp && !flow.half_open() ? 1 : 0;
    return flow.packets != 0;
}

/// Returns whether the flow stays in the table.
bool bin_drain::carry_on(slot at, const bins::flow_record& row, bool reported) {
    const flow_state& flow = store_.pool[at];
    const cohort& rules = store_.owner_of(at);
    const protocol which = rules.protocol;
    const sampling::hash_value hash = store_.pool.hash_of(at);
    // A UDP flow is followed to its end even if it is not reported, or the rest of it would pass for a new one.
    if (!reported && which == protocol::tcp) {
        return false;
    }
    const bool carries = rules.carried_pause != 0;
    const flow_status status = status_at(at);
    if (status == flow_status::over) {
        return false;
    }
    if (!carries || bin_.last || rules.mark == 0 || status == flow_status::expired) {
        const bool open = carries ? status == flow_status::open : row.end == bins::flow_end::active;
        if (reported && open && !flow.half_open()) {
            count_open(which, row, row, p_f_[which]);
        }
        if (!bin_.last && which == protocol::tcp && (!flow.half_open() || rules.seen_share < 1)) {
            coverage_.expire(hash);
        }
        return false;
    }
    const auto threshold = flow.half_open() ? threshold_if_half_open(at, row)
                                            : std::optional(reported ? bin_.thresholds[which] : sampling::max_hash);
    if (!threshold || hash > *threshold) {
        return false;
    }
    carried_[which].add({at, hash, *threshold},
                        {row, row.last, reported ? p_f_[which] : 0, bin_.sequence, bin_.start, bin_.sequence});
    store_.move(at, carried_cohort_for(rules));
    return true;
}

/// A flow of nothing but SYNs is carried only if it may have been answered, so that a flood leaves nothing behind.
std::optional<sampling::hash_value> bin_drain::threshold_if_half_open(slot at, const bins::flow_record& row) {
    const sampling::hash_value threshold = bin_.thresholds[protocol::tcp];
    const double seen = store_.owner_of(at).seen_share;
    if (store_.pool[at].saw_end()) {
        return std::nullopt;
    }
    if (seen < 1) {
        // For each flow with a later sample, at most q/p had later packets and no sample. Twice that many are kept.
        const double kept = 2 * double(answered_ + 8) * (1 - seen) / seen / double(++unanswered_);
        return static_cast<sampling::hash_value>(threshold * std::min(kept, 1.0));
    }
    // A server that has not yet spoken was answered if its client has.
    return row.role == bins::flow_role::server && reverse_is_open(at) ? std::optional(threshold) : std::nullopt;
}

/// The other direction is known only if it was selected too, and is in this table.
bool bin_drain::reverse_is_open(slot at) {
    const packet::segment reverse{reversed(store_.pool.key_of(at))};
    const slot found = store_.find(reverse, store_.index.address_of(reverse.key), uncharged_);
    return found != no_slot && !store_.pool[found].half_open() && !store_.pool[found].saw_end();
}

/// For reverse_is_open(), which is asked about nearly every flow that has sent a FIN.
void bin_drain::prefetch_reverses(std::span<const slot> records) const {
    const tag_index& index = store_.index;
    std::array<tag_index::address, most_records> addresses;
    std::size_t count = 0;
    for (const slot at : records.first(bin_.last ? 0 : records.size())) {
        addresses[count] = index.address_of(reversed(store_.pool.key_of(at)));
        count += store_.pool[at].saw_end() ? 1 : 0;
    }
    const std::span wanted(addresses.data(), count);
    for (const tag_index::address at : wanted) {
        prefetch(index.tags_of(at));
        prefetch(index.numbers_of(at));
    }
    for (const tag_index::address at : wanted) {
        const slot guessed = index.guess_slot(at);
        prefetch(&store_.pool[guessed != no_slot ? guessed : 0]);
    }
}

/// After its FIN, a flow still acknowledges what the other direction sends until that closes too.
flow_status bin_drain::status_at(slot at) {
    const flow_state& flow = store_.pool[at];
    const cohort& rules = store_.owner_of(at);
    const flow_status alone = status_of(flow, rules, linger_, bin_.closing.now);
    const bool half_closed = alone == flow_status::over && !bin_.last && flow.cohort != 0 && flow.saw_end() &&
                             !flow.first.has(flow_state::rst) &&
                             bin_.closing.now - flow.last.time() <= rules.carried_pause && reverse_is_open(at);
    return half_closed ? flow_status::closing : alone;
}

/// Flows take up the newest generation's coin where it is like their own, so that the older need not be tossed.
cohort_id bin_drain::carried_cohort_for(const cohort& rules) {
    const cohort& model = rules.protocol == protocol::tcp && rules.samples_like(*newest_) ? *newest_ : rules;
    const cohort_id id = store_.carried_id(model);
    if (cohort& carried = store_[id]; carried.records == 0) {
        carried = model;
        carried.records = 0;
        carried.evictable = false;
        carried.longest_pause = model.carried_pause;
    }
    return id;
}

std::size_t bin_drain::revisions(std::span<bins::revised_flow> out) {
    constexpr std::uint32_t most_entries = 128;
    carried_flows& flows = carried_[protocols[round_]];
    const std::uint32_t stop = std::min(flows.extent(), carried_cursor_ + most_entries);
    for (std::uint32_t at = carried_cursor_; at < stop; ++at) {
        prefetch(&store_.pool[flows[at].record != no_slot ? flows[at].record : 0]);
    }
    std::size_t count = 0;
    for (; carried_cursor_ < stop && count < out.size(); ++carried_cursor_) {
        count += flows[carried_cursor_].record != no_slot && revise(flows, carried_cursor_, out[count]) ? 1 : 0;
    }
    if (carried_cursor_ == flows.extent()) {
        carried_cursor_ = 0;
        if (++round_ == protocols.size()) {
            finish();
        }
    }
    return count;
}

/// Returns whether the flow is due a revision, and lets it go if it has ended.
bool bin_drain::revise(carried_flows& flows, std::uint32_t at, bins::revised_flow& out) {
    carried_flows::entry& entry = flows[at];
    const slot record = entry.record;
    const flow_state& flow = store_.pool[record];
    const cohort& rules = store_.owner_of(record);
    const protocol which = rules.protocol;
    const auto let_go = [&] {
        store_.remove(record, uncharged_);
        flows.erase(at);
    };
    const flow_status status = status_at(record);
    entry.threshold = std::min(entry.threshold, cap_[which]);
    if (entry.hash > entry.threshold) {
        if (which == protocol::udp && status == flow_status::open) {
            evictor_.lose_udp(entry.threshold, flow.last.time());
        }
        let_go();
        return false;
    }

    const written_flow before = flows.written(at);
    const double p_f = before.p_f != 0 ? effective_p_f(before.p_f, entry.threshold) : 0;
    const bool goes_on =
        !bin_.last && rules.mark != 0 && (status == flow_status::open || status == flow_status::closing);
    const closing_time closing{bin_.closing.now, std::max<microtime>(bin_.closing.now - flow.first.time(), 0)};
    bins::flow_counts now = counts_of(flow, store_.pool.detail(record), rules, closing);
    now.end = goes_on && status == flow_status::open ? bins::flow_end::active : now.end;

    const bool due = !goes_on || status == flow_status::closing || has_doubled(before.counts, now);
    const bool revised = due && p_f != 0 && before.bin != bin_.sequence && now != before.counts;
    if (revised) {
        out = {{before.bin, before.bin_start, record, before.written_in, before.p_f, p_f, which, before.counts, now},
               role_of(flow),
               store_.pool.key_of(record),
               flow.first.time(),
               before.last,
               flow.last.time()};
        flows.rewrite(at, {now, flow.last.time(), p_f, before.bin, before.bin_start, bin_.sequence});
    }
    if (status == flow_status::open && p_f != 0 && !flow.half_open()) {
        count_open(which, now, revised ? now : before.counts, p_f);
    }
    if (!goes_on) {
        if (which == protocol::tcp && status != flow_status::over) {
            coverage_.expire(entry.hash);
        }
        let_go();
    } else if (which == protocol::tcp) {
        lowest_threshold_ = flow.half_open() ? lowest_threshold_ : std::min(lowest_threshold_, entry.threshold);
        if (flow.cohort != store_.carried_id(*newest_)) {
            store_.move(record, carried_cohort_for(rules));
        }
    }
    return revised;
}

void bin_drain::count_open(protocol which, const bins::flow_counts& now, const bins::flow_counts& written, double p_f) {
    bins::open_flows& open = result_.open[which];
    open.flows += 1 / p_f;
    open.so_far.packets += now.size / p_f;
    open.so_far.bytes += double(now.bytes) / p_f;
    open.unwritten.packets += (now.size - written.size) / p_f;
    open.unwritten.bytes += double(now.bytes - written.bytes) / p_f;
}

void bin_drain::finish() {
    carried_threshold_ = lowest_threshold_;
    for (const protocol which : protocols) {
        store_[flow_store::id_of(bin_.place, which)].mark = 0;
    }
    for (const cohort& bin : store_.bin_cohorts()) {
        const bool followed = bin.evictable && bin.protocol == protocol::tcp;
        lowest_threshold_ = followed ? std::min(lowest_threshold_, bin.threshold) : lowest_threshold_;
    }
    coverage_.review_floor(lowest_threshold_, bin_.closing.now);
}

}  // namespace flowcensus::table
