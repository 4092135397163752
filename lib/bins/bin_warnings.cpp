#include "bins/bin_warnings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>

namespace flowcensus::bins {
namespace {

void warn_of_drops(const bin_totals& totals, std::vector<std::string>& out) {
    const counters& seen = totals.counters;
    const auto warn = [&](std::uint64_t lost, std::string_view counter, std::string_view why, std::string_view cure) {
        if (lost != 0) {
            out.push_back(fmt::format(
                "{} packets ({} of those offered) were dropped {} ({}), so flows are missed or look shorter, and the "
                "errors leave that out; {}",
                lost, percent_of(lost, seen.packets + seen.dropped_nic), why, counter, cure));
        }
    };
    warn(seen.dropped_nic - std::min(seen.dropped_nic, seen.dropped_device), "dropped_nic", "by the NIC or the kernel",
         totals.input.card_losses == seen.dropped_nic
             ? "the capture card lost them, so only a new capture can mend that"
             : "raise input.rx_queues or input.rx_descriptors");
    warn(seen.dropped_device, "dropped_device, a part of dropped_nic",
         "by the device, as over its MTU, damaged or without room",
         "raise the interface's MTU, or input.mtu for a port, and check the cable; \"flowcensus doctor\" tells more");
    warn(seen.dropped_ring, "dropped_ring", "because the ring to the table was full",
         "lower p_f or p_p, or raise table.lcores or runtime.ring_size");
    warn(seen.dropped_budget, "dropped_budget", "by the enforced memory budget",
         "\"flowcensus plan\" gives rates that fit it");
    warn(seen.dropped_collision, "dropped_collision", "because too many flow keys had one hash",
         "leave sampling.seed unset, so that senders cannot know the hash");
    if (seen.no_mbuf != 0) {
        out.push_back(fmt::format(
            "the port ran out of packet buffers {} times (no_mbuf), and may have dropped packets; raise input.mbufs",
            seen.no_mbuf));
    }
}

void warn_of_link(const bin_totals& totals, std::vector<std::string>& out) {
    const counters& seen = totals.counters;
    if (seen.merged != 0) {
        out.push_back(fmt::format(
            "{} TCP packets ({}) were longer than the wire allows: an offload had merged each from several, so flows "
            "look smaller in packets than they are; where the capture is made, run \"ethtool -K NAME gro off lro off "
            "rx-gro-hw off tso off gso off\" on the interface and on those below it, which \"flowcensus doctor "
            "--interface NAME\" lists",
            seen.merged, percent_of(seen.merged, seen.tcp)));
    }
    if (const double blind = static_cast<double>(seen.blind_us) / 1e6; blind != 0) {
        out.push_back(
            fmt::format("for {:.1f} s ({:.3g}% of the time) the probe had no link or no interface, so that time is not "
                        "covered, and flows are missed or look shorter; check the cable, the tap and the interface",
                        blind, 100 * blind / (blind + totals.covered)));
    }
}

void warn_of_udp(const bin_totals& totals, std::vector<std::string>& out) {
    const counters& seen = totals.counters;
    if (totals.udp_left_out > seen.packets / 20) {
        out.push_back(
            fmt::format("{} of the packets are UDP{}, which is in no flow; run with --udp, or set sampling.udp to "
                        "true, to count it",
                        percent_of(totals.udp_left_out, seen.packets), dominant_udp_port(totals)));
    }
    if (seen.udp_dropped != 0) {
        out.push_back(fmt::format(
            "{} UDP packets ({} of them) were dropped on their way into the table (udp_dropped), so UDP flows are "
            "missed or look shorter, and the errors leave that out; lower p_f, or raise table.lcores or "
            "runtime.ring_size",
            seen.udp_dropped, percent_of(seen.udp_dropped, seen.udp)));
    }
    if (totals.udp_lowered_bins != 0) {
        out.push_back(fmt::format(
            "a full table lowered UDP's p_f in {} of {} bins, as far as {:.3g}; that adds no bias, and a larger "
            "table.size would narrow the errors",
            totals.udp_lowered_bins, totals.bins, totals.lowest_udp_p_f));
    }
}

/// Selection is by addresses and ports, so connections that share them are all selected or all missed.
void warn_of_shared_keys(const bin_totals& totals, std::vector<std::string>& out) {
    const auto syns = static_cast<double>(totals.counters.syn);
    const double gap = std::abs(totals.syns_by_selection - syns);
    // Ordinary repeats of SYNs can double the standard deviation.
    if (totals.selection_variance > 0 && gap > syns / 10 && gap > 8 * std::sqrt(totals.selection_variance)) {
        out.push_back(fmt::format(
            "the selected flows stand for {:.0f} SYNs, but the link carried {}: unless samples were dropped, a few "
            "address and port pairs sent a large part of them, and the shares can be far outside their errors; raise "
            "p_f and table.size",
            totals.syns_by_selection, totals.counters.syn));
    }
}

}  // namespace

void bin_totals::add(const bin_header& header) {
    const bool selects_syns = traits_of(header.method).opens == opener::selected_syn;
    const auto syns = static_cast<double>(header.counters.syn);
    syns_by_selection += selects_syns ? static_cast<double>(header.counters.census_syns) / header.rates.p_f : syns;
    selection_variance += selects_syns ? syns * (1 / header.rates.p_f - 1) : 0;
    ++bins;
    covered += header.covered;
    udp_flows += header.udp ? header.udp->flows : 0;
    partial_bins += header.partial ? 1 : 0;
    if (header.rates.p_f < header.configured_p_f && header.counters.evicted_flows != 0) {
        ++lowered_bins;
        reopening_bins += !selects_syns && header.seconds != 0 ? 1 : 0;
        lowest_p_f = std::min(lowest_p_f, header.rates.p_f);
    }
    udp_left_out += header.udp ? 0 : header.counters.udp;
    // A threshold rounds the rate a little.
    if (header.udp && header.udp->p_f < 0.999 * header.configured_p_f) {
        ++udp_lowered_bins;
        lowest_udp_p_f = std::min(lowest_udp_p_f, header.udp->p_f);
    }
    flooded_bins += header.held && header.held->flooded && header.rates.p_f < 1 ? 1 : 0;
    for (const std::optional<held_report>& held : {header.held, header.udp_held}) {
        held_accesses += held ? held->table_accesses + held->filter_accesses : 0;
    }
    counters += header.counters;
    memory.sram_accesses += header.memory.sram_accesses;
    memory.dram_accesses += header.memory.dram_accesses;
    memory.utilisation = std::max(memory.utilisation, header.memory.utilisation);
    input.add(header);
}

bool bin_totals::looks_mirrored() const {
    // A fast retransmission can pass for a copy, so a few prove nothing.
    return counters.mirror_copies >= 5 && static_cast<double>(counters.mirror_copies) > 0.1 * input.copies_if_mirrored;
}

std::vector<std::string> warnings_of(const bin_totals& totals) {
    std::vector<std::string> out;
    warn_of_unread(totals, out);
    warn_of_drops(totals, out);
    warn_of_link(totals, out);
    warn_of_udp(totals, out);
    warn_of_copies(totals, out);
    warn_of_order(totals, out);
    warn_of_shared_keys(totals, out);
    if (totals.lowered_bins != 0) {
        out.push_back(fmt::format(
            "the table filled in {} of {} bins, so p_f was lowered, as far as {:.3g}; {}", totals.lowered_bins,
            totals.bins, totals.lowest_p_f,
            totals.reopening_bins != 0 && totals.bins > 1
                ? "a method that ignores SYNs then counts the rest of an evicted flow as a short flow of the next bin, "
                  "a bias that the errors leave out; raise table.size, or use ds"
                : "that adds no bias, and a larger table.size would narrow the errors"));
    }
    if (totals.flooded_bins != 0) {
        out.push_back(fmt::format(
            "{} of {} bins had too many SYNs to remember, as in a SYN flood, so their held flows are not used and "
            "their "
            "mean and tail rest on the selected flows alone; if that is the link's usual rate, lower bins.seconds or "
            "bins.follow, or raise input.rx_queues",
            totals.flooded_bins, totals.bins));
    }
    if (totals.partial_bins != 0) {
        out.push_back(
            fmt::format("{} of {} bins are partial: a signal, --duration or a clock step cut them or their flows short",
                        totals.partial_bins, totals.bins));
    }
    return out;
}

}  // namespace flowcensus::bins
