#include "probe/table/evictor.hpp"

#include <algorithm>
#include <utility>

#include "base/prefetch.hpp"

namespace flowcensus::table {

using bins::protocol;

void evictor::start_bin(bin_place place, microtime from, sampling::hash_value udp_threshold) {
    newest_ = place;
    // A time far ahead is from before the clock stepped back.
    const auto is_past = [&](udp_loss loss) { return std::abs(from - loss.time) >= udp_timeout_; };
    for (int moved = 0; moved < 2 && is_past(worst_loss_); ++moved) {
        worst_loss_ = std::exchange(next_loss_, {});
    }
    remember({udp_threshold, from});
    store_[flow_store::id_of(place, protocol::udp)].reported_threshold = worst_loss_.threshold;
}

void evictor::remember(udp_loss loss) {
    if (loss.threshold <= worst_loss_.threshold) {
        worst_loss_ = loss;
        next_loss_ = {};
    } else {
        next_loss_ = {std::min(next_loss_.threshold, loss.threshold), loss.time};
    }
}

void evictor::lose_udp(sampling::hash_value threshold, microtime now) {
    remember({threshold, now});
    cohort& newest = store_[flow_store::id_of(newest_, protocol::udp)];
    newest.reported_threshold = std::min(newest.reported_threshold, threshold);
}

/// A tenth costs a bin at most one lowering. Shedding a UDP flow lowers the newest bin's rate too, so those get more.
std::size_t evictor::carried_over_share(protocol which) const {
    const std::size_t share = store_.records_of(which) / (which == protocol::tcp ? 10 : 2);
    return carried_[which].size() - std::min(carried_[which].size(), share);
}

std::size_t evictor::spare_records() const {
    return store_.pool.room() + carried_over_share(payer());
}

protocol evictor::payer() const {
    return store_.records_of(protocol::udp) > store_.pool.used() / 8 ? protocol::udp : protocol::tcp;
}

void evictor::make_room(const cohort& joining, sampling::hash_value hash, microtime now, access_counts& accesses) {
    while (store_.pool.room() == 0 && hash <= joining.threshold) {
        const protocol paying = payer();
        if (next_victim_ != victim_count_) {
            evict(victims_[next_victim_++], now, accesses);
        } else if (unswept_ != 0) {
            list_victims();
        } else if (carried_over_share(paying) != 0) {
            shed(paying, now, accesses);
        } else if (!lower_fullest_bin(paying)) {
            return;
        }
    }
}

void evictor::shed(protocol which, microtime now, access_counts& accesses) {
    const carried_flows::shed_flow gone = carried_[which].shed();
    if (which == protocol::tcp) {
        coverage_.lower_floor(gone.threshold);
    }
    remove(gone.record, gone.threshold, now, accesses);
}

bool evictor::lower_fullest_bin(protocol which) {
    const auto places = static_cast<unsigned>(store_.bin_cohorts().size() / 2 - 1);
    cohort* fullest = &store_[flow_store::id_of(newest_, which)];
    for (unsigned later = 0; later < places; ++later) {
        cohort& bin = store_[flow_store::id_of(static_cast<bin_place>(1 + (newest_ + later) % places), which)];
        fullest = bin.evictable && bin.records > fullest->records ? &bin : fullest;
    }
    if (fullest->threshold == 0 || fullest->records == 0) {
        return false;
    }
    fullest->threshold -= fullest->threshold / 8 + 1;
    if (which == protocol::tcp) {
        coverage_.lower_floor(fullest->threshold);
    }
    unswept_ = store_.pool.extent();
    return true;
}

bool evictor::is_above_threshold(slot at) const {
    const cohort& bin = store_.owner_of(at);
    return store_.pool.hash_of(at) > (bin.evictable ? bin.threshold : sampling::max_hash);
}

/// Carries the sweep on to the next few flows above their bins' thresholds, and fetches what evicting them will touch.
void evictor::list_victims() {
    const record_pool& pool = store_.pool;
    std::size_t count = 0;
    slot at = sweep_cursor_;
    slot unswept = unswept_;
    for (; unswept != 0 && count != victims_.size(); --unswept, at = at + 1 == pool.extent() ? 0 : at + 1) {
        victims_[count] = at;
        count += is_above_threshold(at) ? 1 : 0;
    }
    sweep_cursor_ = at;
    unswept_ = unswept;
    next_victim_ = 0;
    victim_count_ = count;

    for (std::size_t i = 0; i < count; ++i) {
        prefetch(&pool[victims_[i]]);
    }
    for (std::size_t i = 0; i < count; ++i) {
        const tag_index::address place = store_.index.address_of(pool.key_of(victims_[i]));
        prefetch(store_.index.tags_of(place));
        prefetch(store_.index.numbers_of(place));
    }
}

/// The flow's bin may have closed since it was listed.
void evictor::evict(slot at, microtime now, access_counts& accesses) {
    if (is_above_threshold(at)) {
        cohort& bin = store_.owner_of(at);
        bin.evicted_flows += store_.pool[at].packets != 0 ? 1 : 0;
        bin.evicted_packets += store_.pool[at].packets;
        remove(at, bin.threshold, now, accesses);
    }
}

void evictor::remove(slot record, sampling::hash_value threshold, microtime now, access_counts& accesses) {
    const flow_state& flow = store_.pool[record];
    if (flow.first.has(flow_state::udp) && flow.cohort != 0 && now - flow.last.time() <= udp_timeout_) {
        lose_udp(threshold, now);
    }
    ++accesses.dram;
    store_.remove(record, accesses);
}

}  // namespace flowcensus::table
