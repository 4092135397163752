#include "bins/input_warnings.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text/text_file.hpp"
#include "bins/bin_warnings.hpp"

namespace flowcensus::bins {
namespace {

template <typename Key>
void add_to(std::map<Key, std::uint64_t>& sums, const Key& key, std::uint64_t packets) {
    constexpr std::size_t most_keys = 256;
    if (sums.size() < most_keys || sums.contains(key)) {
        sums[key] += packets;
    }
}

std::uint64_t less(std::uint64_t whole, std::uint64_t part) {
    return whole - std::min(whole, part);
}

std::uint64_t not_understood(const counters& seen) {
    return seen.not_ip + seen.unsupported_link + seen.truncated + seen.malformed + seen.too_deep;
}

std::uint64_t neither_tcp_nor_udp(const counters& seen) {
    return not_understood(seen) + less(seen.not_tcp, seen.udp) + seen.fragment;
}

std::string commonest_kinds(const input_totals::packets_by_kind& named, const counters& seen) {
    std::vector<std::pair<std::uint64_t, std::string>> kinds;
    for (const auto& [what, packets] : named) {
        kinds.emplace_back(packets, text::printable(what));
    }
    if (kinds.empty()) {
        kinds = {{seen.not_tcp, "IP, but not TCP"},
                 {seen.not_ip, "not IP"},
                 {seen.unsupported_link, "an unsupported link type"},
                 {seen.fragment, "later IP fragments"},
                 {seen.truncated, "cut before the TCP flags"},
                 {seen.malformed, "malformed headers"},
                 {seen.too_deep, "too many nested headers"}};
    }
    std::sort(kinds.rbegin(), kinds.rend());
    std::string list;
    for (std::size_t i = 0; i < std::min<std::size_t>(3, kinds.size()) && kinds[i].first != 0; ++i) {
        list += fmt::format("{}{} ({})", i == 0 ? "" : "; ", kinds[i].second, kinds[i].first);
    }
    return list;
}

void warn_of_tunnels(const bin_totals& totals, std::vector<std::string>& out) {
    for (const auto& [use, packets] : totals.input.udp_ports) {
        if (!use.first.empty() && 100 * packets >= totals.counters.packets) {
            out.push_back(fmt::format(
                "about {} of the packets are a tunnel to UDP port {} that is not opened, so the flows inside it are "
                "missed; add {}:{} to input.tunnel_ports",
                percent_of(packets, totals.counters.packets), use.second, text::printable(use.first), use.second));
        }
    }
}

/// In milliseconds. The latest hundredth of what looks like copies may be retransmissions, and is left out.
int window_for_copies(const counters& seen) {
    const std::uint64_t few = seen.mirror_copies / 100;
    return seen.mirror_after_30ms > few   ? 100
           : seen.mirror_after_10ms > few ? 30
           : seen.mirror_after_2ms > few  ? 10
                                          : 2;
}

}  // namespace

std::string percent_of(std::uint64_t part, std::uint64_t whole) {
    return fmt::format("{:.3g}%", 100 * static_cast<double>(part) / static_cast<double>(std::max({part, whole, 1UL})));
}

void input_totals::add(const bin_header& header) {
    const counters& seen = header.counters;
    std::uint64_t may_hide = 0;
    for (const other_traffic& kind : header.other) {
        add_to(other, kind.what, kind.packets);
        if (kind.may_hide_flows) {
            add_to(hiding, kind.what, kind.packets);
            may_hide += kind.packets;
        }
    }
    for (const udp_port& used : header.udp_ports) {
        add_to(udp_ports, {used.tunnel, used.port}, used.packets);
    }
    // The first release's bins do not say what may hide flows. They looked for copies among samples, where a copy's
    // original is there only with p_p.
    const bool first_release = !header.duplicate_window;
    const bool among_samples = first_release && traits_of(header.method).follows == follower::coin;
    flowless += first_release ? 0 : less(neither_tcp_nor_udp(seen), may_hide);
    copies_if_mirrored += static_cast<double>(seen.mirror_checked) * (among_samples ? header.rates.p_p : 1) / 2;
    const double window = header.duplicate_window.value_or(0);
    keeps_copies = keeps_copies || (window == 0 && seen.duplicate == 0);
    duplicate_window = std::max(duplicate_window, window);
    kept_repeats += window == 0 ? seen.repeated_packets : 0;
    card_losses += header.live || first_release ? 0 : seen.dropped_nic;
}

std::string dominant_udp_port(const bin_totals& totals) {
    for (const auto& [use, packets] : totals.input.udp_ports) {
        if (packets > totals.counters.udp / 2) {
            return fmt::format(" (mostly port {})", use.second);
        }
    }
    return "";
}

void warn_of_unread(const bin_totals& totals, std::vector<std::string>& out) {
    const counters& seen = totals.counters;
    const input_totals& input = totals.input;
    // ARP and the like are worth a word only where there is nothing else.
    const bool has_flows = seen.tcp != 0 || seen.udp > totals.udp_left_out;
    const std::uint64_t suspect = less(neither_tcp_nor_udp(seen), has_flows ? input.flowless : 0);
    const bool mostly_unread = std::min(not_understood(seen), suspect) > seen.packets / 2;
    if (mostly_unread) {
        out.push_back(fmt::format("most of the input was not understood: {} of {} packets, mainly: {}",
                                  percent_of(not_understood(seen), seen.packets), seen.packets,
                                  commonest_kinds(input.other, seen)));
    } else if (suspect + totals.udp_left_out > seen.packets / 2) {
        out.push_back(fmt::format("most of the input held no TCP that could be read: {} of {} packets, mainly: {}",
                                  percent_of(neither_tcp_nor_udp(seen) + totals.udp_left_out, seen.packets),
                                  seen.packets, commonest_kinds(input.other, seen)));
    }
    const bool many_cut = !mostly_unread && seen.truncated > seen.packets / 100;
    if (many_cut) {
        out.push_back(fmt::format(
            "{} packets ({}) were cut before their TCP flags and are in no flow; capture with a larger snap length",
            seen.truncated, percent_of(seen.truncated, seen.packets)));
    }
    std::uint64_t hidden = 0;
    for (const auto& [what, packets] : input.hiding) {
        hidden += packets;
    }
    if (hidden != 0 && suspect <= seen.packets / 2 &&
        100 * less(hidden, many_cut ? seen.truncated : 0) >= seen.packets) {
        out.push_back(fmt::format(
            "{} of the packets were not read and may hide flows, mainly: {}; to count those, capture where that "
            "header or encryption is absent",
            percent_of(hidden, seen.packets), commonest_kinds(input.hiding, seen)));
    }
    warn_of_tunnels(totals, out);
    if (seen.tcp != 0 && seen.syn == 0) {
        out.push_back(fmt::format("none of the {} TCP packets was a SYN, and a flow starts at its SYN", seen.tcp));
    }
}

void warn_of_copies(const bin_totals& totals, std::vector<std::string>& out) {
    const input_totals& input = totals.input;
    if (input.kept_repeats != 0) {
        out.push_back(fmt::format(
            "the files overlap: {} packets are in more than one, and count each time, which inflates flow sizes; set "
            "input.remove_duplicates to true",
            input.kept_repeats));
    }
    if (!totals.looks_mirrored()) {
        return;
    }
    const int window = window_for_copies(totals.counters);
    const std::string wider = fmt::format("input.duplicate_window to {}ms", window);
    const std::string cure =
        input.keeps_copies ? "set input.remove_duplicates to true" + (window > 2 ? " and " + wider : "")
        : window > 1000 * input.duplicate_window ? "they come too late to be removed, so raise " + wider
                                                 : "they come too late to be removed, so raise input.duplicate_window";
    const auto copies = static_cast<double>(totals.counters.mirror_copies);
    out.push_back(
        fmt::format("about {:.0f}% of packets seem to arrive twice, as duplicates from a mirror (SPAN) port do, which "
                    "inflates flow "
                    "sizes; {}",
                    100 * copies / std::max(copies, input.copies_if_mirrored), cure));
}

void warn_of_order(const bin_totals& totals, std::vector<std::string>& out) {
    const counters& seen = totals.counters;
    constexpr std::string_view cure = "sort each file with reordercap, and leave input.order at time";
    if (seen.misordered_syns != 0 && 1000 * seen.misordered_syns >= seen.syn) {
        out.push_back(fmt::format(
            "{} SYNs ({}) are stored out of time order, and the packets stored before a flow's SYN do not count; {}",
            seen.misordered_syns, percent_of(seen.misordered_syns, seen.syn), cure));
    }
    if (seen.wild_timestamps != 0) {
        out.push_back(fmt::format("{} packets had a wild timestamp, and were given their neighbours' time",
                                  seen.wild_timestamps));
    }
    if (seen.late_packets != 0) {
        out.push_back(fmt::format(
            "{} packets had a timestamp more than a bin behind the packets before them, and went into the later bin; "
            "put the captures in time order ({}), or, if a few packets were stamped ahead, lower bins.max_jump",
            seen.late_packets, cure));
    }
}

}  // namespace flowcensus::bins
