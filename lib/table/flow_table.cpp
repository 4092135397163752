// The path of a sample. The life of bins, and eviction, are in flow_table_bins.cpp.
#include "table/flow_table.hpp"

#include <algorithm>

namespace flowcensus::table {
namespace {

constexpr std::size_t batch_size = 256;
/// Samples between one step of a search and the next: enough for a line to come from memory.
constexpr std::size_t lead = 16;
/// A mirror port's copy follows within this many microseconds; a retransmission does not.
constexpr packet::microtime mirror_delay = 2000;

}  // namespace

flow_table::flow_table(const table_options& options)
    : options_(options),
      traits_(sampling::traits_of(options.method)),
      hash_(options.seed),
      noise_key_(sampling::random_stream(options.seed, sampling::purpose::inference).next()),
      index_(options.capacity, options.seed, options.memory.sram_bytes, options.resident),
      pool_(options.capacity, options.resident),
      budget_(options.memory),
      bins_(options.most_bins) {}

[[gnu::always_inline]] inline void flow_table::record(slot at, const bin_state& bin, const sampling::sample& sample) {
    flow_state& flow = pool_[at];
    const packet::tcp_fields& tcp = sample.segment.tcp;
    const packet::microtime elapsed = sample.time() - flow.last;
    std::uint32_t gap = 1;
    if (flow.packets == 0) [[unlikely]] {
        flow.first = flow.last = sample.time();
        flow.next_seq = tcp.seq + (tcp.syn() ? 1 : 0);
        if (bin.infers) {
            flow.trail = bin.inferrer->begin(tcp, flow.key.ipv6());
        }
    } else if (bin.infers) {
        const std::uint64_t noise =
            sampling::mix64(noise_key_ + (std::uint64_t{flow.isn} << 32U | flow.packets) +
                            sampling::fold(noise_key_, std::uint64_t{tcp.seq} << 32U | tcp.ack) + sample.stamp);
        gap = bin.inferrer->advance(flow.trail, tcp,
                                    {flow.packets, flow.size, std::max<std::int64_t>(elapsed, 0), noise});
    }

    // Empty ACKs are left out of the search for copies, since senders repeat them.
    const std::uint16_t digest = flow_state::digest_of(tcp);
    const std::uint64_t telling = (tcp.payload | (tcp.flags & (packet::tcp_syn | packet::tcp_fin))) != 0 ? 1 : 0;
    tally_.mirror_checked += telling;
    if (digest == flow.digest && elapsed <= mirror_delay && flow.packets != 0) [[unlikely]] {
        tally_.mirror_copies += telling;
    }

    flow.digest = digest;
    flow.last = std::max(flow.last, sample.time());
    flow.count_bytes(tcp);
    flow.packets = saturating_sum(flow.packets, 1);
    flow.size = std::max(saturating_sum(flow.size, gap), flow.packets);
    flow.syns = saturating_sum(flow.syns, tcp.syn() ? 1 : 0);
    flow.counted_to_last = flow.counted;
    flow.ends_on_syn = tcp.syn() ? 1 : 0;
    flow.fin = flow.fin != 0 || tcp.fin();
    flow.rst = flow.rst != 0 || (tcp.flags & packet::tcp_rst) != 0;
    ++tally_.recorded;
}

[[gnu::always_inline]] inline void flow_table::extend(slot at, const sampling::sample& sample) {
    flow_state& flow = pool_[at];
    const bin_state& bin = bins_[flow.bin];
    const bool audits = traits_.opens == sampling::opener::selected_syn;
    const bool counted = flow.counted != 0 && (audits || sample.segment.tcp.syn());
    flow.counted = saturating_sum(flow.counted, counted ? 1 : 0);
    ++accesses_.dram;

    if ((sample.marks() & bin.mark) == 0) [[unlikely]] {
        const bool held = traits_.follows == sampling::follower::every_packet && flow.packets != 0;
        if (!held) {
            ++(counted && audits ? tally_.audited : tally_.unsampled);
            return;
        }
        ++tally_.processed;
    }
    record(at, bin, sample);
}

/// `previous` is the record that has the sample's key but cannot take the sample, if there is one.
void flow_table::begin_flow(const sampling::sample& sample, tag_index::address at, slot previous) {
    if (previous != no_slot) {
        index_.erase(at, previous, accesses_);
        pool_[previous].reused = 1;
        ++accesses_.dram;
    }

    bin_state& bin = bins_[newest_];
    const packet::tcp_fields& tcp = sample.segment.tcp;
    const sampling::level level = hash_(sample.segment.key);
    const bool counted = tcp.syn() && bin.counted_limit && hash_.audits(level, *bin.counted_limit);
    if (!counted && (sample.marks() & bin.mark) == 0) {
        ++tally_.unsampled;
        return;
    }
    make_room(level);
    if (level > bin.limit) {
        ++tally_.unselected;
        return;
    }
    if (pool_.room() == 0 || !index_.insert(at, pool_.next(), accesses_)) {
        ++tally_.dropped_collision;
        return;
    }

    const slot fresh = pool_.take(newest_, level);
    ++bin.records;
    flow_state& flow = pool_[fresh];
    flow = flow_state{.key = sample.segment.key, .isn = tcp.seq, .has_isn = tcp.syn()};
    flow.bin = newest_ & 0x7ffU;
    flow.counted = counted ? 1 : 0;
    ++accesses_.dram;
    if ((sample.marks() & bin.mark) != 0) {
        record(fresh, bin, sample);
    } else {
        ++tally_.unsampled;
    }
}

[[gnu::always_inline]] inline void flow_table::apply(const sampling::sample& sample, tag_index::address at) {
    const packet::segment& segment = sample.segment;
    const slot found = index_.find(at, accesses_, [&](slot candidate) { return pool_[candidate].key == segment.key; });
    if (found != no_slot && bins_[pool_[found].bin].mark != 0 && !pool_[found].is_ended_by(segment.tcp)) {
        extend(found, sample);
    } else if (segment.tcp.syn() || (traits_.opens == sampling::opener::any_sample && sample.marks() != 0)) {
        begin_flow(sample, at, found);
    } else {
        ++(sample.marks() != 0 ? tally_.untracked : tally_.unsampled);
    }
}

/// A search makes three dependent reads: tags, the record's number, the record. Each is started for later samples
/// while an earlier one is applied. They are only hints, so samples still take effect strictly in order.
void flow_table::add_batch(std::span<const sampling::sample> samples) {
    std::array<tag_index::address, batch_size> addresses;
    std::array<unsigned, batch_size> places;
    const std::size_t count = samples.size();
    const bool enforce = options_.memory.enforce;
    for (std::size_t step = 0; step < count + 3 * lead; ++step) {
        if (step < count) {
            addresses[step] = index_.address_of(samples[step].segment.key);
            index_.prefetch_tags(addresses[step]);
        }
        if (const std::size_t i = step - lead; i < count) {
            places[i] = index_.likely_places(addresses[i]);
            if (places[i] != 0 || samples[i].segment.tcp.syn()) {
                index_.prefetch_slots(addresses[i]);
            }
        }
        if (const std::size_t i = step - 2 * lead; i < count && places[i] != 0) {
            pool_.prefetch(index_.slot_at(addresses[i], places[i]));
        }
        if (const std::size_t i = step - 3 * lead; i < count) {
            if (enforce && !budget_.admits(samples[i].time(), accesses_)) [[unlikely]] {
                ++tally_.dropped_budget;
            } else {
                apply(samples[i], addresses[i]);
            }
        }
    }
}

void flow_table::add(std::span<const sampling::sample> samples) {
    for (std::size_t done = 0; done < samples.size(); done += batch_size) {
        add_batch(samples.subspan(done, std::min(batch_size, samples.size() - done)));
    }
}

}  // namespace flowcensus::table
