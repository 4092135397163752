#include "table/flow_state.hpp"

#include <algorithm>

namespace flowcensus::table {
namespace {

/// A flow that was still sending at its usual pace would be silent for four of its mean gaps only 2% of the time.
/// Where every end is seen, a connection that has none is open, and is given a minute.
bool seems_active(const flow_state& flow, const closing_time& closing) {
    const bool known_open = closing.sees_every_end && flow.packets > flow.syns;
    const packet::microtime least =
        known_open ? 60 * packet::micros_per_second : std::min(packet::micros_per_second, closing.watched / 100);
    const packet::microtime mean_gap =
        flow.packets > 1 ? (flow.last.time() - flow.first.time()) / (flow.packets - 1) : 0;
    return closing.now - flow.last.time() <= std::max(least, 4 * mean_gap);
}

records::flow_end end_of(const flow_state& flow, const closing_time& closing) {
    if (flow.first.has(packet::tcp_fin)) {
        return records::flow_end::fin;
    }
    if (flow.first.has(packet::tcp_rst)) {
        return records::flow_end::rst;
    }
    if (flow.bin == 0) {
        return records::flow_end::reused;
    }
    return seems_active(flow, closing) ? records::flow_end::active : records::flow_end::idle;
}

}  // namespace

records::flow_record finished_record(const flow_state& flow, const closing_time& closing, bool audit) {
    return {
        .key = flow.key,
        .first = flow.first.time(),
        .last = flow.last.time(),
        .bytes = flow.bytes,
        .last_bytes = flow.last_bytes,
        .packets = flow.packets,
        .size = flow.size,
        .exact = audit ? flow.counted : 0,
        .exact_to_last = audit ? flow.counted_to_last : 0,
        .syns = flow.syns,
        .end = end_of(flow, closing),
        .ends_on_syn = flow.last.has(packet::tcp_syn),
    };
}

}  // namespace flowcensus::table
