#include "probe/table/flow_state.hpp"

#include <algorithm>

namespace flowcensus::table {
namespace {

/// A flow that was still sending at its usual pace would be silent for four of its mean gaps only 2% of the time.
/// Where every end is seen, a connection that has none is open, and is given a minute.
bool seems_active(const flow_state& flow, const cohort& rules, const closing_time& closing) {
    if (rules.protocol == bins::protocol::udp) {
        return closing.now - flow.last.time() <= rules.longest_pause;
    }
    const bool known_open = rules.seen_share == 1 && !flow.half_open();
    const microtime least = known_open ? 60 * micros_per_second : std::min(micros_per_second, closing.watched / 100);
    const microtime mean_gap = flow.packets > 1 ? (flow.last.time() - flow.first.time()) / (flow.packets - 1) : 0;
    return closing.now - flow.last.time() <= std::max(least, 4 * mean_gap);
}

bins::flow_end end_of(const flow_state& flow, const cohort& rules, const closing_time& closing) {
    if (flow.first.has(packet::tcp_fin)) {
        return bins::flow_end::fin;
    }
    if (flow.first.has(packet::tcp_rst)) {
        return bins::flow_end::rst;
    }
    if (flow.first.has(flow_state::timed_out)) {
        return bins::flow_end::idle;
    }
    if (flow.cohort == 0) {
        return bins::flow_end::reused;
    }
    return !flow.saw_end() && seems_active(flow, rules, closing) ? bins::flow_end::active : bins::flow_end::idle;
}

}  // namespace

/// A key also sees stray packets with arbitrary numbers: resets, and those of another connection. So a step is
/// believed only as far as unsampled packets and loss could explain it.
std::uint32_t flow_state::bytes_out_of_step(const packet::tcp_fields& tcp, std::uint32_t end, microtime time,
                                            std::uint32_t unseen) {
    constexpr std::uint64_t largest_segment = 65'536;
    constexpr std::uint64_t usual_segment = 1'500;
    constexpr std::uint64_t large_window = 1U << 24U;
    constexpr std::uint32_t bulk_payload = 1'000;
    constexpr std::uint64_t bytes_a_microsecond_at_100g = 12'500;
    constexpr std::uint64_t half_space = 1U << 31U;

    // After a FIN, a step is the FIN's own number.
    if (first.has(packet::tcp_fin) || ((tcp.flags & packet::tcp_rst) != 0 && tcp.seq == 0)) {
        return 0;
    }
    std::uint64_t believable = tcp.payload != 0 || tcp.fin()
                                   ? large_window + tcp.payload + unseen * largest_segment
                                   : largest_segment + unseen * std::max<std::uint64_t>(usual_segment, last_bytes);
    const std::uint32_t step = end - next_seq;
    if (step >= half_space && next_seq - end <= believable) {
        return 0;  // Sent again, or overtaken.
    }
    if (tcp.payload >= bulk_payload && (last_bytes >= bulk_payload || last.has(packet::tcp_syn))) {
        // A bulk transfer may have lost a long stretch to drops.
        const auto elapsed = static_cast<std::uint64_t>(std::clamp<microtime>(time - last.time(), 0, half_space));
        believable += elapsed * bytes_a_microsecond_at_100g;
    }
    if (step < std::min(believable, half_space)) {
        next_seq = end;
        return step;
    }
    // Data in another range of numbers counts for itself, and the count goes on from there.
    next_seq = tcp.payload != 0 ? end : next_seq;
    return tcp.payload;
}

bins::flow_counts counts_of(const flow_state& flow, const flow_detail& detail, const cohort& rules,
                            const closing_time& closing) {
    bins::flow_counts counts{
        .bytes = flow.bytes,
        .last_bytes = flow.first.has(flow_state::udp) ? 0 : flow.last_bytes,
        .packets = flow.packets,
        .size = rules.infers ? detail.size : flow.packets,
        .syns = flow.syns,
        .end = end_of(flow, rules, closing),
        .ends_on_syn = flow.last.has(packet::tcp_syn),
    };
    if (rules.audits && flow.first.has(flow_state::counted)) {
        counts.exact = detail.counted;
        counts.exact_to_last = detail.counted_to_last;
    }
    if (rules.keeps_spans) {
        counts.span = detail.inferred.has_drawn() ? bins::span_kind::drawn : bins::span_kind::certain;
    }
    return counts;
}

bins::flow_role role_of(const flow_state& flow) {
    if (!flow.first.has(flow_state::from_syn)) {
        return bins::flow_role::unknown;
    }
    return flow.first.has(flow_state::server) ? bins::flow_role::server : bins::flow_role::client;
}

flow_status status_of(const flow_state& flow, const cohort& rules, microtime linger, microtime now) {
    const microtime silence = now - flow.last.time();
    if (flow.cohort == 0) {
        return flow_status::over;
    }
    if (rules.protocol == bins::protocol::udp) {
        return silence > rules.longest_pause ? flow_status::over : flow_status::open;
    }
    if (flow.saw_end()) {
        return silence > linger ? flow_status::over : flow_status::closing;
    }
    return silence > rules.carried_pause ? flow_status::expired : flow_status::open;
}

}  // namespace flowcensus::table
