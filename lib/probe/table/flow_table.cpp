// The path of a sample. Draining and eviction are in flow_table_bins.cpp.
#include "probe/table/flow_table.hpp"

#include <algorithm>

namespace flowcensus::table {
namespace {

constexpr std::size_t batch_size = 256;
/// A mirror port's copy follows within this many microseconds; a retransmission does not.
constexpr microtime mirror_delay = 2000;

}  // namespace

flow_table::flow_table(const table_options& options)
    : options_(options),
      traits_(bins::traits_of(options.method)),
      hash_(options.seed),
      noise_key_(random_stream(options.seed, purpose::inference).next()),
      index_(options.capacity, options.seed, options.memory.sram_bytes, options.resident),
      pool_(options.capacity, options.resident),
      bins_(options.places + 1) {}

std::uint32_t flow_table::infer_gap(flow_state& flow, const bin_state& bin, const sampling::sample& sample) const {
    const packet::tcp_fields& tcp = sample.segment.tcp;
    if (flow.packets == 0) {
        flow.inferred = bin.inferrer->begin(tcp, flow.key.ipv6());
        return 1;
    }
    // Only what the flow's own packets say goes in, so queues and tables can be added without changing a size.
    const std::uint64_t place = std::uint64_t{flow.isn} << 32U | flow.packets;
    const std::uint64_t ports = std::uint64_t{flow.key.sport_be} << 16U | flow.key.dport_be;
    const std::uint64_t noise = mix64(fold(noise_key_ + ports, ~noise_key_ + place) + sample.time());
    return bin.inferrer->advance(flow.inferred, tcp, {flow.packets, flow.size, noise});
}

/// Empty ACKs are left out of the search for copies, since senders repeat them.
[[gnu::always_inline]] inline void flow_table::look_for_copy(flow_state& flow, const sampling::sample& sample) {
    const packet::tcp_fields& tcp = sample.segment.tcp;
    const std::uint16_t digest = flow_state::digest_of(tcp);
    const std::uint64_t telling = (tcp.payload | (tcp.flags & (packet::tcp_syn | packet::tcp_fin))) != 0 ? 1 : 0;
    tally_.mirror_checked += telling;
    if (digest == flow.digest) [[unlikely]] {
        tally_.mirror_copies += flow.packets != 0 && sample.time() - flow.last.time() <= mirror_delay ? telling : 0;
    }
    flow.digest = digest;
}

[[gnu::always_inline]] inline void flow_table::record(flow_state& flow, const bin_state& bin,
                                                      const sampling::sample& sample) {
    const std::uint32_t gap = bin.infers ? infer_gap(flow, bin, sample) : 1;
    look_for_copy(flow, sample);
    flow.count(sample.segment.tcp, sample.time(), bin.unseen_packets);
    flow.size = std::max(saturating_sum(flow.size, gap), flow.packets);
    flow.counted_to_last = flow.counted;
    ++tally_.recorded;
}

/// Returns false, having changed nothing, if the flow is no longer followed or the sample starts another.
[[gnu::always_inline]] inline bool flow_table::extend(flow_state& flow, const sampling::sample& sample) {
    const bin_state& bin = bins_[flow.bin];
    if (bin.mark == 0 || flow.is_ended_by(sample.segment.tcp)) [[unlikely]] {
        return false;
    }
    ++accesses_.dram;
    const bool audits = traits_.opens == bins::opener::selected_syn;
    if (flow.counted != 0 && (audits || sample.segment.tcp.syn())) [[unlikely]] {
        flow.counted = saturating_sum(flow.counted, 1);
    }
    if ((sample.marks() & bin.mark) == 0) [[unlikely]] {
        const bool held = traits_.follows == bins::follower::every_packet && flow.packets != 0;
        if (!held) {
            ++(audits && flow.counted != 0 ? tally_.audited : tally_.unsampled);
            return true;
        }
        ++tally_.processed;
    }
    record(flow, bin, sample);
    return true;
}

/// `previous` is the record that has the sample's key but cannot take the sample, if there is one.
void flow_table::begin_flow(const sampling::sample& sample, tag_index::address at, slot previous) {
    if (previous != no_slot) {
        index_.erase(at, previous, accesses_);
        pool_[previous].bin = 0;
        ++accesses_.dram;
    }

    bin_state& bin = bins_[newest_];
    const packet::tcp_fields& tcp = sample.segment.tcp;
    const sampling::hash_value hash = hash_(sample.segment.key);
    const bool counted = tcp.syn() && bin.counted_threshold && hash_.audits(hash, *bin.counted_threshold);
    if (!counted && (sample.marks() & bin.mark) == 0) {
        ++tally_.unsampled;
        return;
    }
    make_room(hash);
    if (hash > bin.threshold) {
        ++tally_.unselected;
        return;
    }
    if (pool_.room() == 0 || !index_.insert(at, pool_.next(), accesses_)) {
        ++tally_.dropped_collision;
        return;
    }

    flow_state& flow = pool_[pool_.take(newest_, hash)];
    flow = {.key = sample.segment.key, .isn = tcp.seq, .counted = counted ? 1U : 0U, .bin = newest_};
    ++bin.records;
    ++accesses_.dram;
    if ((sample.marks() & bin.mark) != 0) {
        record(flow, bin, sample);
    } else {
        ++tally_.unsampled;
    }
}

void flow_table::apply(const sampling::sample& sample, tag_index::address at) {
    const packet::segment& segment = sample.segment;
    const slot found = index_.find(at, accesses_, [&](slot candidate) { return pool_[candidate].key == segment.key; });
    if (found != no_slot && extend(pool_[found], sample)) {
        return;
    }
    if (segment.tcp.syn() || (traits_.opens == bins::opener::any_sample && sample.marks() != 0)) {
        begin_flow(sample, at, found);
    } else {
        ++(sample.marks() != 0 ? tally_.untracked : tally_.unsampled);
    }
}

/// The samples of a batch that may need a record, in order.
struct flow_table::batch {
    std::array<tag_index::address, batch_size> addresses;  ///< For every sample.
    std::array<std::uint16_t, batch_size> samples;
    std::array<const slot*, batch_size> numbers;  ///< Where the likeliest record's number is.
    std::size_t size = 0;
    std::array<const slot*, batch_size> rivals;  ///< The numbers of other records that may be the one.
    std::size_t rival_count = 0;
};

/// Counts the samples that the tags show to have no record, and lists the rest.
[[gnu::always_inline]] inline void flow_table::sift(std::span<const sampling::sample> samples, batch& work) {
    // Without SYN selection, any sample may open a record.
    const bool keep_all = traits_.opens == bins::opener::any_sample;
    // Not 0 for a tag that a SYN of this batch may have put in the index by then.
    std::array<std::uint8_t, 256> opened;
    opened.fill(keep_all ? 1 : 0);
    std::size_t kept = 0;
    std::uint64_t in_sram = 0;
    std::uint64_t marked = 0;
    for (std::size_t i = 0; i < samples.size(); ++i) {
        const tag_index::address at = work.addresses[i];
        const tag_bucket& home = index_.home_of(at);
        const unsigned places = home.matches(at.tag);
        if (samples[i].segment.tcp.syn()) [[unlikely]] {
            opened[at.tag] = 1;
        }
        if ((places | home.passed | opened[at.tag]) != 0) {
            work.numbers[kept] = index_.number_at(at, places);
            work.samples[kept++] = static_cast<std::uint16_t>(i);
            if (((places & (places - 1)) | home.passed) != 0) [[unlikely]] {
                index_.for_each_rival(at, [&](const slot* number) {
                    work.rivals[work.rival_count] = number;
                    work.rival_count += work.rival_count + 1 < batch_size ? 1 : 0;
                });
            }
        } else {
            in_sram += index_.in_sram(at.bucket) ? 1 : 0;
            marked += samples[i].marks() != 0 ? 1 : 0;
        }
    }
    work.size = kept;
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
    batch work;
    for (std::size_t i = 0; i < samples.size(); ++i) {
        work.addresses[i] = index_.address_of(samples[i].segment.key);
        __builtin_prefetch(&index_.home_of(work.addresses[i]));
    }
    sift(samples, work);
    const std::array lists{std::span(work.numbers).first(work.size), std::span(work.rivals).first(work.rival_count)};
    for (const auto numbers : lists) {
        for (const slot* number : numbers) {
            __builtin_prefetch(number);
        }
    }
    for (const auto numbers : lists) {
        for (const slot* number : numbers) {
            pool_.prefetch(*number);
        }
    }

    for (std::size_t k = 0; k < work.size; ++k) {
        const sampling::sample& sample = samples[work.samples[k]];
        const tag_index::address at = work.addresses[work.samples[k]];
        flow_state& likely = pool_[*work.numbers[k]];
        if (likely.key == sample.segment.key && extend(likely, sample)) [[likely]] {
            ++(index_.in_sram(at.bucket) ? accesses_.sram : accesses_.dram);
            ++accesses_.dram;
        } else {
            apply(sample, at);
        }
    }
}

void flow_table::add_within(access_budget& budget, const sampling::sample& sample) {
    if (!budget.admits(sample.time())) {
        ++tally_.dropped_budget;
        return;
    }
    const access_counts before = accesses_;
    apply(sample, index_.address_of(sample.segment.key));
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
