// How records leave the table: with their bin, or to make room.
#include <algorithm>

#include "probe/table/flow_table.hpp"

namespace flowcensus::table {

void flow_table::open_bin(bin_place place, unsigned generation, const bins::rates& in_force) {
    newest_ = place;
    bin_state& bin = bins_[newest_] = {};
    bin.mark = static_cast<std::uint8_t>(1U << generation % sampling::generation_count);
    bin.threshold = sampling::threshold_for(in_force.p_f);
    if (const double counted = sampling::counted_share(traits_, in_force); counted > 0) {
        bin.counted_threshold = sampling::threshold_for(counted);
    }
    const double p_p = traits_.follows == bins::follower::fin ? 0 : in_force.p_p;
    bin.infers = traits_.uses_seq && p_p < 1;
    // Audit flows correct the sizes better than spans can.
    bin.keeps_spans = bin.infers && p_p > 0 && options_.inference == inference::kind::model &&
                      traits_.opens == bins::opener::selected_syn && in_force.audit == 0;
    // A longer run of unsampled packets has a chance under 10^-8.
    const bool sees_all = p_p == 1 || traits_.follows == bins::follower::every_packet;
    bin.unseen_packets = sees_all ? 0 : static_cast<std::uint32_t>(std::min(20 / std::max(p_p, 1e-9), 1e9));
    bin.inferrer.emplace(options_.inference, p_p, options_.model);
    bin.closing.sees_every_end = sees_all;
}

bin_closing flow_table::close_bin(bin_place place, microtime now, microtime watched) {
    bin_state& bin = bins_[place];
    bin.mark = 0;
    bin.closing.now = now;
    bin.closing.watched = watched;
    return {bin.threshold, bin.records, bin.evicted_flows, bin.evicted_packets};
}

sampling::hash_value flow_table::highest_threshold() const {
    sampling::hash_value highest = 0;
    for (const bin_state& bin : bins_) {
        highest = std::max(highest, bin.mark != 0 ? bin.threshold : 0);
    }
    return highest;
}

void flow_table::remove(slot at, access_counts& accesses) {
    flow_state& flow = pool_[at];
    if (flow.bin != 0) {
        index_.erase(index_.address_of(flow.key), at, accesses);
        flow.bin = 0;
    }
    --bins_[pool_.bin_of(at)].records;
    pool_.release(at);
}

std::size_t flow_table::drain(bin_place place, std::span<closed_flow> out) {
    constexpr std::size_t most_records = 64;
    constexpr slot most_slots = 16384;
    const bin_state& bin = bins_[place];

    std::array<slot, most_records> taken;
    std::size_t count = 0;
    const std::size_t wanted = std::min({most_records, out.size(), bin.records});
    const slot stop = std::min(pool_.extent(), drain_cursor_ + most_slots);
    for (; count < wanted && drain_cursor_ < stop; ++drain_cursor_) {
        if (pool_.bin_of(drain_cursor_) == place) {
            pool_.prefetch(drain_cursor_);
            taken[count++] = drain_cursor_;
        }
    }

    const bool audits = traits_.opens == bins::opener::selected_syn;
    for (std::size_t i = 0; i < count; ++i) {
        const flow_state& flow = pool_[taken[i]];
        const tag_index::address at = index_.address_of(flow.key);
        __builtin_prefetch(&index_.home_of(at));
        __builtin_prefetch(index_.number_at(at, 0));
        out[i] = {finished_record(flow, bin.closing, audits, bin.keeps_spans), pool_.hash_of(taken[i]),
                  audits ? flow.syns : flow.counted};
    }
    // The budget is for samples: a router exports in the time that they leave over.
    access_counts uncharged;
    for (std::size_t i = 0; i < count; ++i) {
        remove(taken[i], uncharged);
    }

    if (bin.records == 0) {
        drain_cursor_ = 0;
    }
    return count;
}

/// Carries the sweep on to the next flow above its bin's threshold, if there is one.
void flow_table::evict_one() {
    while (unswept_ != 0) {
        --unswept_;
        const slot at = sweep_cursor_;
        sweep_cursor_ = at + 1 == pool_.extent() ? 0 : at + 1;
        bin_state& bin = bins_[pool_.bin_of(at)];
        if (pool_.hash_of(at) > bin.threshold && bin.mark != 0) {
            bin.evicted_flows += pool_[at].packets != 0 ? 1 : 0;
            bin.evicted_packets += pool_[at].packets;
            ++accesses_.dram;
            remove(at, accesses_);
            return;
        }
    }
}

/// Ends with room, or with the newcomer above the threshold, or with no threshold left to lower.
void flow_table::make_room(sampling::hash_value newcomer) {
    while (pool_.room() == 0 && newcomer <= bins_[newest_].threshold) {
        if (unswept_ == 0) {
            bin_state* fullest = &bins_[newest_];
            for (unsigned later = 0; later < options_.places; ++later) {
                bin_state& bin = bins_[1 + (newest_ + later) % options_.places];
                fullest = bin.mark != 0 && bin.records > fullest->records ? &bin : fullest;
            }
            if (fullest->threshold == 0) {
                return;
            }
            fullest->threshold -= fullest->threshold / 8 + 1;
            unswept_ = pool_.extent();
        }
        evict_one();
    }
}

}  // namespace flowcensus::table
