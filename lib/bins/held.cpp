#include "bins/held.hpp"

#include <algorithm>
#include <bit>

namespace flowcensus::bins {
namespace {

/// The least size in a class that is at most 2^`step_bits` wide, and at most an eighth of its sizes.
std::uint64_t held_class_start(std::uint64_t size, int step_bits) {
    const int dropped = std::max(0, std::min(static_cast<int>(std::bit_width(size)) - 4, step_bits));
    return size >> dropped << dropped;
}

void add_held(held_row& row, std::uint64_t size, std::uint64_t first) {
    row.size += std::min(size, UINT64_MAX - row.size);
    row.first += first;
    ++row.flows;
}

}  // namespace

double held_chance(const bin_header& header, protocol kind) {
    const bool tcp = kind == protocol::tcp;
    const std::optional<held_report>& held = tcp ? header.held : header.udp_held;
    const bool sampled = tcp ? header.rates.p_f < 1 : header.udp && header.udp->p_f < 1;
    // Where nearly all packets are SYNs, so are the held flows, and they would only add noise to the smallest sizes.
    const bool mostly_syns = tcp && header.counters.syn > header.counters.tcp / 5 * 4;
    return held && !held->flooded && !mostly_syns && sampled ? held->chance : 0;
}

row_key held_packet_class(std::uint64_t packets, held_level level) {
    return {held_class_start(packets, level / 4 - 5), level};
}

row_key held_byte_class(std::uint64_t bytes, std::uint64_t first_bytes, held_level level) {
    const int step_bits = std::max(level / 4 + 5, static_cast<int>(std::bit_width(bytes)) - 11);
    const std::uint64_t first_class = first_bytes != 0 ? 1 + std::bit_width(first_bytes >> 7U) : 0;
    return {held_class_start(bytes, step_bits), first_class << 8U | level};
}

void held_sizes::add(const held_record& flow) {
    if (!flow.start_seen) {
        return;
    }
    if (flow.change.before.packets != 0) {
        rows_.revisions.push_back(flow.change);
        return;
    }
    const held_counts& counts = flow.change.after;
    const held_row empty{.level = counts.level};
    add_held(packets_.find(rows_.packets, held_packet_class(counts.packets, counts.level), empty), counts.packets, 1);
    if (counts.bytes != 0) {
        const row_key key = held_byte_class(counts.bytes, counts.first_bytes, counts.level);
        add_held(bytes_.find(rows_.bytes, key, empty), counts.bytes, counts.first_bytes);
    }
}

}  // namespace flowcensus::bins
