#include "analysis/pooling/link_account.hpp"

#include <algorithm>

namespace flowcensus::analysis {
namespace {

double fraction(double part, double whole) {
    return whole > 0 ? part / whole : 0;
}

bool carries(const bins::bin_header& header) {
    return header.carry && header.carry->idle_seconds != 0;
}

/// Adds one protocol's packets, of which `lost` were dropped after they were counted. Returns the rest.
bins::volume add_offered(link_summary& sums, const bins::counters& seen, bins::volume counted, double lost) {
    // What the NIC dropped is taken to be like what it passed on.
    const double by_nic = fraction(static_cast<double>(seen.dropped_nic), static_cast<double>(seen.packets));
    const double later = std::min(1.0, fraction(lost, counted.packets));
    add_volume(sums.link, counted, 1 + by_nic);
    add_volume(sums.left_out.of(cause::dropped), counted, by_nic + later);
    return {counted.packets * (1 - later), counted.bytes * (1 - later)};
}

/// The flows that were open at `header`, less those that the run's newest bin shows to have ended.
bins::open_flows open_flows_of(const bins::bin_header& header, bins::protocol protocol, const later_news& news) {
    const auto member = protocol == bins::protocol::tcp ? &bins::carry_report::open_tcp : &bins::carry_report::open_udp;
    const bins::open_flows open = header.carry.value_or(bins::carry_report{}).*member;
    if (!news.newest) {
        return open;
    }
    const bins::open_flows& later = *news.newest.*member;
    return {std::min(open.flows, later.flows),
            {std::min(open.so_far.packets, later.so_far.packets), std::min(open.so_far.bytes, later.so_far.bytes)}};
}

}  // namespace

void link_account::add(const bins::bin_summary& bin, bins::protocol protocol, const later_news& news) {
    const bins::bin_header& header = bin.header;
    if (protocol == bins::protocol::tcp) {
        add_tcp(bin);
    } else {
        add_udp(bin);
    }
    sums_.carried = sums_.carried && carries(header);
    run_span& run = runs_[{header.probe, header.run, protocol}];
    if (run.bins++ == 0 || header.sequence > run.newest) {
        run.newest = header.sequence;
        run.ended = !news.newest &&
                    (header.seconds == 0 || header.partial || header.covered < static_cast<double>(header.seconds));
        run.open = open_flows_of(header, protocol, news);
    }
}

void link_account::add_tcp(const bins::bin_summary& bin) {
    const bins::bin_header& header = bin.header;
    const bins::counters& seen = header.counters;
    const auto lost = static_cast<double>(seen.dropped_ring + seen.dropped_budget + seen.dropped_collision);
    const bins::volume kept =
        add_offered(sums_, seen, {static_cast<double>(seen.tcp), static_cast<double>(seen.tcp_bytes)},
                    lost / (header.rates.p_f * header.rates.p_p));
    sums_.has_bytes = sums_.has_bytes && (header.carry || seen.tcp_bytes != 0 || seen.tcp == 0);

    const bool from_syn = bins::traits_of(header.method).opens == bins::opener::selected_syn;
    if (from_syn) {
        add_volume(kept_tcp_, kept);
        add_tcp_samples(header);
    }
    if (!carries(header)) {
        unfinished_ += bin.sizes.flows_ending(bins::flow_end::idle) + bin.sizes.flows_ending(bins::flow_end::active);
        sums_.cut_flows = sums_.cut_flows || (header.sequence > header.follow && (!from_syn || seen.untracked != 0));
    }
}

void link_account::add_tcp_samples(const bins::bin_header& header) {
    if (header.carry) {
        add_volume(samples_.followed, header.carry->tcp.followed);
        add_volume(samples_.no_syn, header.carry->tcp.no_syn);
        add_volume(samples_.expired, header.carry->tcp.expired);
        return;
    }
    // Packets of evicted flows are untracked too, and so are those of unselected flows without the prefilter.
    const bins::rates& rates = header.rates;
    if (rates.p_f < header.configured_p_f || (!header.prefilter && rates.p_f < 1) ||
        bins::traits_of(header.method).follows == bins::follower::fin) {
        sums_.has_causes = false;
        return;
    }
    const auto recorded = static_cast<double>(header.counters.recorded);
    const double syns = std::min(recorded, static_cast<double>(header.counters.census_syns));
    samples_.followed.packets += (syns + (recorded - syns) / rates.p_p) / rates.p_f;
    // Until the first bin is written, no flow has stopped being followed.
    (header.sequence <= header.follow ? samples_.no_syn : unsorted_).packets +=
        static_cast<double>(header.counters.untracked) / (rates.p_f * rates.p_p);
}

void link_account::add_udp(const bins::bin_summary& bin) {
    const bins::bin_header& header = bin.header;
    const bins::counters& seen = header.counters;
    const bins::volume kept =
        add_offered(sums_, seen, {static_cast<double>(seen.udp), static_cast<double>(seen.udp_bytes)},
                    header.udp ? static_cast<double>(seen.udp_dropped) / header.udp->p_f : 0);
    if (!header.udp) {
        add_volume(sums_.left_out.of(cause::not_measured), kept);
    }
    sums_.cut_flows = sums_.cut_flows || (header.udp && !carries(header) && header.sequence > header.follow);
}

void link_account::ignore(const bins::revision& change) {
    const bins::volume growth{static_cast<double>(change.after.size) - static_cast<double>(change.before.size),
                              static_cast<double>(change.after.bytes) - static_cast<double>(change.before.bytes)};
    add_volume(sums_.left_out.of(cause::unwritten), growth, 1 / change.p_f);
}

link_summary link_account::summary() const {
    link_summary all = sums_;
    bins::volume sampled = unsorted_;
    for (const bins::volume part : {samples_.followed, samples_.no_syn, samples_.expired}) {
        add_volume(sampled, part);
    }
    const auto share_out = [&](cause why, bins::volume part) {
        add_volume(all.left_out.of(why), {kept_tcp_.packets * fraction(part.packets, sampled.packets),
                                          kept_tcp_.bytes * fraction(part.bytes, sampled.bytes)});
    };
    share_out(cause::began_before, samples_.no_syn);
    share_out(cause::idle, samples_.expired);
    share_out(unfinished_ == 0 ? cause::began_before : cause::unknown, unsorted_);
    all.has_causes = all.has_causes && (sampled.packets > 0 || kept_tcp_.packets == 0);
    for (const auto& [name, run] : runs_) {
        all.from_start = all.from_start && run.bins > run.newest;
        all.to_end = all.to_end && run.ended;
        all.open.flows += run.open.flows;
        add_volume(all.open.so_far, run.open.so_far);
        add_volume(all.left_out.of(cause::unwritten), run.open.unwritten);
    }
    return all;
}

}  // namespace flowcensus::analysis
