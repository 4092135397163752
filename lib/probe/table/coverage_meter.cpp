#include "probe/table/coverage_meter.hpp"

#include <algorithm>
#include <utility>

namespace flowcensus::table {

coverage_meter::coverage_meter(const table_options& options)
    : prefilter_(options.prefilter),
      measures_(bins::traits_of(options.method).opens == bins::opener::selected_syn &&
                bins::traits_of(options.method).follows != bins::follower::fin),
      hash_(options.seed),
      cells_(std::max<std::size_t>(options.capacity / 2, 1U << 16U)),
      fingerprints_(cells_, options.resident) {}

void coverage_meter::start_bin(const cohort& newest, sampling::hash_value arriving) {
    settle();
    mark_ = measures_ ? newest.mark : 0;
    p_p_ = newest.seen_share;
    arriving_ = prefilter_ ? arriving : sampling::max_hash;
    set_floor(std::min(floor_, newest.threshold));
}

void coverage_meter::offer(std::span<const sampling::sample> samples) {
    const auto marked = [mark = mark_](const sampling::sample& sample) {
        return (sample.marks() & mark & -unsigned{!sample.segment.tcp.udp()}) != 0;
    };
    sums others;
    if (!thinned_ && p_p_ == 1) {
        for (const sampling::sample& sample : samples) {
            others.add_if(marked(sample), sample.segment.tcp.payload);
        }
        others_.add(others);
        return;
    }
    for (const sampling::sample& sample : samples) {
        const packet::tcp_fields& tcp = sample.segment.tcp;
        const bool under_floor = !thinned_ || hash_(sample.segment.key) <= floor_;
        // A SYN is sampled whatever the coin says, so it has a weight of its own.
        if (p_p_ < 1 && tcp.syn()) {
            syns_.add_if(under_floor && marked(sample), tcp.payload);
        } else {
            others.add_if(marked(sample) && under_floor, tcp.payload);
        }
    }
    others_.add(others);
}

void coverage_meter::miss(std::span<const sampling::sample> samples, std::span<const std::uint32_t> which) {
    if (!thinned_ && !any_expired_) {
        sums no_syn;
        for (const std::uint32_t i : which) {
            no_syn.add_if((samples[i].marks() & mark_) != 0, samples[i].segment.tcp.payload);
        }
        no_syn_.add(no_syn);
        return;
    }
    for (const std::uint32_t i : which) {
        const sampling::sample& sample = samples[i];
        if (const sampling::hash_value hash = hash_(sample.segment.key); hash <= floor_) {
            (cell_of(hash) == fingerprint_of(hash) ? expired_ : no_syn_)
                .add_if((sample.marks() & mark_) != 0, sample.segment.tcp.payload);
        }
    }
}

void coverage_meter::expire(sampling::hash_value hash) {
    if (measures_ && hash <= floor_) {
        cell_of(hash) = fingerprint_of(hash);
        any_expired_ = true;
    }
}

void coverage_meter::lower_floor(sampling::hash_value threshold) {
    if (threshold < floor_) {
        set_floor(threshold);
        floor_fell_ = true;
    }
}

void coverage_meter::review_floor(sampling::hash_value lowest, microtime now) {
    constexpr microtime hour = 3600 * micros_per_second;
    if (std::exchange(floor_fell_, false)) {
        floor_reviewed_ = now;
    } else if (now - floor_reviewed_ >= hour) {
        floor_reviewed_ = now;
        set_floor(lowest);
    }
}

void coverage_meter::set_floor(sampling::hash_value floor) {
    settle();
    floor_ = floor;
    thinned_ = floor_ < arriving_;
}

/// A batch is offered before its misses are known, so one sum of followed packets can be negative if the floor falls
/// in between.
void coverage_meter::settle() {
    const auto move = [](const sums& from, bins::volume& to, double weight) {
        to.packets += double(from.packets) * weight;
        to.bytes += double(from.bytes) * weight;
    };
    const double by_flow = 1 / sampling::share_at(floor_);
    const double by_packet = by_flow / p_p_;
    move(syns_, shares_.followed, by_flow);
    move(others_, shares_.followed, by_packet);
    move(no_syn_, shares_.followed, -by_packet);
    move(no_syn_, shares_.no_syn, by_packet);
    move(expired_, shares_.followed, -by_packet);
    move(expired_, shares_.expired, by_packet);
    syns_ = others_ = no_syn_ = expired_ = {};
}

bins::packet_shares coverage_meter::take() {
    settle();
    shares_.followed = {std::max(shares_.followed.packets, 0.0), std::max(shares_.followed.bytes, 0.0)};
    return std::exchange(shares_, {});
}

}  // namespace flowcensus::table
