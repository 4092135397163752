#include "probe/table/flow_table.hpp"

#include <algorithm>

namespace flowcensus::table {
namespace {

using bins::protocol;

constexpr std::size_t batch_size = 256;

}  // namespace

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
[[gnu::always_inline]] inline bool flow_table::extend(slot at, const sampling::sample& sample) {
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
        coverage_.miss(sample);
    }
}

/// The samples of a batch that may need a record, in order.
struct flow_table::batch {
    std::array<tag_index::address, batch_size> addresses;  ///< For every sample.
    std::array<std::uint16_t, batch_size> samples;
    std::size_t size = 0;
    std::array<slot, batch_size> likely;                ///< The record whose hash bits match, if one does.
    std::array<std::uint32_t, 2 * batch_size> buckets;  ///< Those whose numbers will be read.
    std::size_t bucket_count = 0;
};

/// Counts the samples that the tags show to have no record, and lists the rest.
[[gnu::always_inline]] inline void flow_table::sift(std::span<const sampling::sample> samples, batch& work) {
    const tag_index& index = store_.index;
    // Without SYN selection, any sample may open a record.
    const bool keep_all = traits_.opens == bins::opener::any_sample;
    // Not 0 for a tag that a SYN of this batch may have put in the index by then.
    std::array<std::uint8_t, 256> opened;
    opened.fill(keep_all ? 1 : 0);
    std::size_t kept = 0;
    std::size_t buckets = 0;
    std::uint64_t in_sram = 0;
    std::uint64_t marked = 0;
    for (std::size_t i = 0; i < samples.size(); ++i) {
        const tag_index::address at = work.addresses[i];
        const tag_bucket& home = index.home_of(at);
        const packet::tcp_fields& tcp = samples[i].segment.tcp;
        if (tcp.syn()) [[unlikely]] {
            opened[at.tag()] = 1;
        }
        const unsigned needs_home = home.matches(at.tag()) | opened[at.tag()] | (tcp.udp() ? 1 : 0);
        if ((needs_home | home.passed) != 0) {
            work.samples[kept++] = static_cast<std::uint16_t>(i);
            work.buckets[buckets] = at.bucket;
            buckets += needs_home != 0 ? 1 : 0;
            if (const auto next = index.overflow_of(at)) [[unlikely]] {
                work.buckets[buckets++] = *next;
            }
        } else {
            in_sram += index.in_sram(at.bucket) ? 1 : 0;
            marked += samples[i].marks() != 0 ? 1 : 0;
            coverage_.miss(samples[i]);
        }
    }
    work.size = kept;
    work.bucket_count = buckets;
    const std::size_t missed = samples.size() - kept;
    accesses_.sram += in_sram;
    accesses_.dram += missed - in_sram;
    tally_.untracked += marked;
    tally_.unsampled += missed - marked;
}

/// A search makes three dependent reads: tags, the record's number, the record. Each is started for the whole batch in
/// a loop that does little else, because a prefetch that misses the TLB cannot retire: between longer stretches of
/// work, only one or two would be under way at a time.
void flow_table::add_batch(std::span<const sampling::sample> samples) {
    const tag_index& index = store_.index;
    record_pool& pool = store_.pool;
    batch work;
    bool any_ipv6 = false;
    for (std::size_t i = 0; i < samples.size(); ++i) {
        any_ipv6 |= samples[i].segment.key.ipv6();
        work.addresses[i] = index.address_of(samples[i].segment.key);
        __builtin_prefetch(&index.home_of(work.addresses[i]));
    }
    coverage_.offer(samples);
    sift(samples, work);
    for (std::size_t b = 0; b < work.bucket_count; ++b) {
        index.prefetch_numbers(work.buckets[b]);
    }
    for (std::size_t k = 0; k < work.size; ++k) {
        access_counts uncharged;
        work.likely[k] = index.find(work.addresses[work.samples[k]], uncharged, [](slot) { return true; });
    }
    const bool infers = store_[flow_store::id_of(newest_, protocol::tcp)].infers;
    for (std::size_t k = 0; k < work.size; ++k) {
        const slot likely = work.likely[k] != no_slot ? work.likely[k] : 0;
        pool.prefetch(likely);
        if (infers) {
            pool.prefetch_detail(likely);
        }
    }
    for (std::size_t k = 0; k < work.size && any_ipv6 && !infers; ++k) {
        if (samples[work.samples[k]].segment.key.ipv6() && work.likely[k] != no_slot) {
            pool.prefetch_detail(work.likely[k]);
        }
    }

    std::uint64_t hits = 0;
    std::uint64_t in_sram = 0;
    for (std::size_t k = 0; k < work.size; ++k) {
        const sampling::sample& sample = samples[work.samples[k]];
        const tag_index::address at = work.addresses[work.samples[k]];
        const slot likely = work.likely[k];
        if (likely != no_slot && pool.matches(likely, sample.segment) && extend(likely, sample)) [[likely]] {
            ++hits;
            in_sram += index.in_sram(at.bucket) ? 1 : 0;
        } else {
            apply(sample, at);
        }
    }
    // A hit reads a bucket, and reads and writes a record.
    accesses_.sram += in_sram;
    accesses_.dram += 3 * hits - in_sram;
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
    for (std::size_t done = 0; done < samples.size(); done += batch_size) {
        add_batch(samples.subspan(done, std::min(batch_size, samples.size() - done)));
    }
}

}  // namespace flowcensus::table
