#include "probe/table/flow_table.hpp"

#include <algorithm>

namespace flowcensus::table {

using bins::protocol;

flow_table::flow_table(const table_options& options)
    : options_(options),
      traits_(bins::traits_of(options.method)),
      hash_(options.seed),
      noise_key_(random_stream(options.seed, purpose::inference).next()),
      store_(options),
      carried_{{carried_flows(options, protocol::tcp), carried_flows(options, protocol::udp)}},
      coverage_(options),
      evictor_(store_, carried_, coverage_, options.udp_timeout),
      drain_(options, store_, carried_, coverage_, evictor_) {}

void flow_table::open_bin(bin_place place, unsigned generation, const bins::rates& in_force, microtime from) {
    const sampling::hash_value udp_threshold = newest_ != 0 ? newest_threshold(protocol::udp) : sampling::max_hash;
    newest_ = place;
    const cohort& tcp = store_[flow_store::id_of(place, protocol::tcp)] =
        cohort::of_tcp(options_, generation, in_force);
    store_[flow_store::id_of(place, protocol::udp)] = cohort::of_udp(options_, in_force);
    evictor_.start_bin(place, from, udp_threshold);
    drain_.follow(tcp);

    // The RX stages select at the highest rate that any followed bin began with.
    double selected = 0;
    for (const cohort& bin : store_.bin_cohorts()) {
        selected = std::max(selected, bin.evictable ? bin.rates.p_f : 0);
    }
    coverage_.start_bin(tcp, sampling::threshold_for(selected));
    for (const protocol which : protocols) {
        drain_.cap(which, sampling::threshold_for(selected));
    }
}

per_protocol<sampling::hash_value> flow_table::close_bin(bin_place place) {
    per_protocol<sampling::hash_value> thresholds;
    for (const protocol which : protocols) {
        cohort& bin = store_[flow_store::id_of(place, which)];
        bin.evictable = false;
        // A flow that will be carried must not miss the samples that come while the bin is drained.
        bin.mark = bin.carried_pause != 0 ? bin.mark : 0;
        thresholds[which] = std::min(bin.threshold, bin.reported_threshold);
    }
    return thresholds;
}

std::size_t flow_table::carried() const {
    return carried_[protocol::tcp].size() + carried_[protocol::udp].size();
}

sampling::hash_value flow_table::narrow(protocol which) {
    sampling::hash_value highest = 0;
    for (const cohort& bin : store_.bin_cohorts()) {
        highest = std::max(highest, bin.mark != 0 && bin.protocol == which ? bin.threshold : 0);
    }
    drain_.cap(which, highest);
    return highest;
}

unsigned flow_table::oldest_generation() {
    unsigned oldest = store_[flow_store::id_of(newest_, protocol::tcp)].generation;
    for (const cohort& any : store_.all_cohorts()) {
        const bool in_use = any.mark != 0 && any.protocol == protocol::tcp && (any.evictable || any.records != 0);
        oldest = in_use ? std::min(oldest, any.generation) : oldest;
    }
    return oldest;
}

/// Adds the packets since the last sample to the size, before the sample itself is counted.
void flow_table::infer(slot at, const cohort& rules, const sampling::sample& sample) {
    const flow_state& flow = store_.pool[at];
    flow_detail& detail = store_.pool.detail(at);
    const flow_key& key = sample.segment.key;
    if (flow.packets == 0) {
        detail.inferred = rules.inferrer->begin(sample.segment.tcp, key.ipv6());
        detail.size = 1;
        return;
    }
    // Only what the flow's own packets say goes in, so queues and tables can be added without changing a size.
    const std::uint64_t place = std::uint64_t{flow.isn} << 32U | flow.packets;
    const std::uint64_t ports = std::uint64_t{key.sport_be} << 16U | key.dport_be;
    const std::uint64_t noise = mix64(fold(noise_key_ + ports, ~noise_key_ + place) + sample.time());
    const std::uint32_t gap =
        rules.inferrer->advance(detail.inferred, sample.segment.tcp, {flow.packets, detail.size, noise});
    detail.size = std::max(saturating_sum(detail.size, gap), saturating_sum(flow.packets, 1));
}

[[gnu::always_inline]] inline void flow_table::record(slot at, const cohort& rules, const sampling::sample& sample) {
    flow_state& flow = store_.pool[at];
    const packet::tcp_fields tcp = sample.segment.tcp;
    if (rules.infers) {
        infer(at, rules, sample);
    }
    if (flow.packets == 0) [[unlikely]] {
        flow.start(tcp, sample.time());
    }
    flow.count(tcp, sample.time(), rules.unseen_packets);
    if (flow.first.has(flow_state::counted)) [[unlikely]] {
        store_.pool.detail(at).counted_to_last = store_.pool.detail(at).counted;
    }
    ++(tcp.udp() ? tally_.udp_recorded : tally_.recorded);
}

/// For a packet that the flow's coin did not sample. Returns false if the flow takes it all the same.
bool flow_table::pass_over(slot at, const cohort& rules, const sampling::sample& sample) {
    flow_state& flow = store_.pool[at];
    if (traits_.follows == bins::follower::every_packet && flow.packets != 0) {
        ++tally_.processed;
        return false;
    }
    if (rules.carried_pause != 0 && (sample.segment.tcp.flags & (packet::tcp_fin | packet::tcp_rst)) != 0) {
        flow.first.add(flow_state::unsampled_end);
    }
    ++(rules.audits && flow.first.has(flow_state::counted) ? tally_.audited : tally_.unsampled);
    return true;
}

/// Returns false, having changed nothing, if the flow is no longer followed or the sample starts another.
[[gnu::noinline]] bool flow_table::extend(slot at, const sampling::sample& sample) {
    const flow_state& flow = store_.pool[at];
    const cohort& rules = store_[flow.cohort];
    const packet::tcp_fields& tcp = sample.segment.tcp;
    if (rules.mark == 0 || flow.is_ended_by(tcp) || sample.time() - flow.last.time() > rules.longest_pause)
        [[unlikely]] {
        return false;
    }
    if (flow.first.has(flow_state::counted) && (rules.audits || tcp.syn())) [[unlikely]] {
        store_.pool.detail(at).counted = saturating_sum(store_.pool.detail(at).counted, 1);
    }
    if (((sample.marks() | rules.always) & rules.mark) != 0 || !pass_over(at, rules, sample)) [[likely]] {
        record(at, rules, sample);
    }
    return true;
}

void flow_table::begin_flow(const sampling::sample& sample, tag_index::address at) {
    const packet::tcp_fields& tcp = sample.segment.tcp;
    const cohort_id joining = flow_store::id_of(newest_, tcp.udp() ? protocol::udp : protocol::tcp);
    const cohort& bin = store_[joining];
    const sampling::hash_value hash = hash_(sample.segment.key);
    const bool sampled = ((sample.marks() | bin.always) & bin.mark) != 0;
    const bool counted = tcp.syn() && bin.counted_threshold && hash_.audits(hash, *bin.counted_threshold);
    if (!counted && !sampled) {
        ++tally_.unsampled;
        return;
    }
    if (store_.pool.room() == 0) {
        evictor_.make_room(bin, hash, sample.time(), accesses_);
    }
    if (hash > bin.threshold) {
        ++(tcp.udp() ? tally_.udp_unselected : tally_.unselected);
        return;
    }
    const slot taken = store_.insert(sample.segment, at, joining, hash, accesses_);
    if (taken == no_slot) {
        ++(tcp.udp() ? tally_.udp_dropped : tally_.dropped_collision);
        return;
    }
    ++accesses_.dram;
    store_.pool[taken].isn = tcp.seq;
    if (counted) {
        store_.pool[taken].first.add(flow_state::counted);
        store_.pool.detail(taken).counted = 1;
    }
    if (sampled) {
        record(taken, bin, sample);
    } else {
        ++tally_.unsampled;
    }
}

void flow_table::apply(const sampling::sample& sample, tag_index::address at) {
    const packet::tcp_fields& tcp = sample.segment.tcp;
    const slot found = store_.find(sample.segment, at, accesses_);
    if (found != no_slot && extend(found, sample)) {
        ++accesses_.dram;
        return;
    }
    const bool opens = tcp.udp() || tcp.syn() || (traits_.opens == bins::opener::any_sample && sample.marks() != 0);
    if (found != no_slot) {
        flow_state& flow = store_.pool[found];
        const bool timed_out = sample.time() - flow.last.time() > store_[flow.cohort].longest_pause;
        flow.first.add(timed_out ? flow_state::timed_out : 0);
        if (!opens) {
            coverage_.expire(store_.pool.hash_of(found));
        }
        if (opens || timed_out) {
            store_.unlink(found, at, accesses_);
            ++accesses_.dram;
        }
    }
    if (opens) {
        begin_flow(sample, at);
    } else {
        ++(sample.marks() != 0 ? tally_.untracked : tally_.unsampled);
        ++missed_;
        coverage_.miss(sample);
    }
}

void flow_table::count_misses(std::span<const sampling::sample> samples, const batch_search& search) {
    std::uint64_t in_sram = 0;
    std::uint64_t marked = 0;
    for (const std::uint32_t i : search.misses()) {
        in_sram += store_.index.in_sram(search.address_of(i).bucket) ? 1 : 0;
        marked += samples[i].marks() != 0 ? 1 : 0;
    }
    accesses_.sram += in_sram;
    accesses_.dram += search.misses().size() - in_sram;
    tally_.untracked += marked;
    tally_.unsampled += search.misses().size() - marked;
    missed_ += search.misses().size();
    coverage_.miss(samples, search.misses());
}

/// Not inlined, so that its loop has the registers to itself.
template <bool AnyIpv6>
[[gnu::noinline]] void flow_table::count_candidates(std::span<const sampling::sample> samples,
                                                    const batch_search& search, std::size_t ahead) {
    std::uint64_t ordinary = 0;
    std::uint64_t udp = 0;
    std::uint64_t hits = 0;
    std::uint64_t in_sram = 0;
    for (const auto [i, at] : search.candidates()) {
        const sampling::sample& sample = samples[i];
        prefetch_for_later(&sample + ahead);
        const bool found = at != no_slot && store_.pool.matches<AnyIpv6>(at, sample.segment);
        if (found && store_.pool[at].count_if_ordinary(sample, store_[store_.pool[at].cohort])) [[likely]] {
            ++ordinary;
            udp += sample.segment.tcp.udp() ? 1 : 0;
        } else if (!found || !extend(at, sample)) {
            apply(sample, search.address_of(i));
            continue;
        }
        ++hits;
        in_sram += store_.index.in_sram(search.address_of(i).bucket) ? 1 : 0;
    }
    tally_.recorded += ordinary - udp;
    tally_.udp_recorded += udp;
    // A hit reads a bucket, and reads and writes a record.
    accesses_.sram += in_sram;
    accesses_.dram += 3 * hits - in_sram;
}

/// Meanwhile the samples that lie `ahead` of these are fetched from the core that wrote them.
void flow_table::add_batch(std::span<const sampling::sample> samples, std::size_t ahead) {
    const batch_search search(store_, samples,
                              {.sifts = many_missed_,
                               .any_opens = traits_.opens == bins::opener::any_sample,
                               .detailed = store_[flow_store::id_of(newest_, protocol::tcp)].infers});
    const std::uint64_t missed_before = missed_;
    coverage_.offer(samples);
    count_misses(samples, search);
    search.any_ipv6() ? count_candidates<true>(samples, search, ahead)
                      : count_candidates<false>(samples, search, ahead);
    many_missed_ = missed_ - missed_before > samples.size() / 4;
}

void flow_table::add_within(access_budget& budget, const sampling::sample& sample) {
    if (!budget.admits(sample.time())) {
        ++(sample.segment.tcp.udp() ? tally_.udp_dropped : tally_.dropped_budget);
        return;
    }
    const access_counts before = accesses_;
    coverage_.offer({&sample, 1});
    apply(sample, store_.index.address_of(sample.segment.key));
    budget.charge(accesses_ - before);
}

void flow_table::add(std::span<const sampling::sample> samples, access_budget* budget) {
    if (budget != nullptr) {
        for (const sampling::sample& sample : samples) {
            add_within(*budget, sample);
        }
        return;
    }
    while (!samples.empty()) {
        const std::size_t count = std::min(batch_search::capacity, samples.size());
        add_batch(samples.first(count), std::min(count, samples.size() - count));
        samples = samples.subspan(count);
    }
}

}  // namespace flowcensus::table
