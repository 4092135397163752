#include "probe/inference/recipes.hpp"

#include <array>
#include <numeric>
#include <utility>

namespace flowcensus::inference {
namespace {

constexpr std::array<std::uint32_t, 10> round_sizes{1460, 1448, 1440, 1428, 1400, 1200, 1024, 1000, 536, 512};

/// The packets of `size` bytes that make up `bytes`, if they do so exactly and are under `limit`; otherwise 0.
std::uint32_t whole_packets(std::uint32_t bytes, std::uint32_t size, std::uint32_t limit) {
    return size != 0 && bytes % size == 0 && bytes / size < limit ? bytes / size : 0;
}

std::uint32_t round_size_of(std::uint32_t bytes) {
    for (const std::uint32_t size : round_sizes) {
        if (bytes % size == 0) {
            return size;
        }
    }
    return 0;
}

bool id_could_count(const inference_state& flow, const step& moved, std::uint32_t limit) {
    return moved.id == id_move::forward && flow.id_jumps == 0 && moved.id_step >= moved.fewest() &&
           moved.id_step <= limit;
}

/// The payload of the missing packets, in a flow that has shown none before this sample; or 0.
std::uint32_t unseen_payload(const inference_state& flow, const packet::tcp_fields& next, const step& moved,
                             const gap_prior& prior) {
    if (whole_packets(moved.missing, next.payload, prior.longest) != 0) {
        return next.payload;
    }
    if (id_could_count(flow, moved, prior.longest) && moved.missing % (moved.id_step - 1) == 0) {
        return moved.missing / (moved.id_step - 1);
    }
    const std::uint32_t round = round_size_of(moved.missing);
    if (round != 0 || next.payload > 0) {
        return round;
    }
    return moved.missing < 2 * prior.usual ? 1 : 100;
}

/// The gap in a flow whose packets all carry the same payload, but for a shorter last one; otherwise 0.
std::uint32_t gap_by_bytes(const inference_state& flow, const packet::tcp_fields& next, const step& moved,
                           const gap_prior& prior) {
    if (moved.behind > 0 || moved.absurd || (flow.pure_acks && moved.acked > 0)) {
        return 0;
    }
    if (moved.missing == 0) {
        const bool after_acks = flow.payload == 0 && (!next.fin() || flow.empties > 0);
        return next.payload > 0 || (!after_acks && moved.acked <= 1) ? 1 : 0;
    }
    const std::uint32_t size = flow.segment != 0 ? flow.segment : unseen_payload(flow, next, moved, prior);
    const std::uint32_t skipped = whole_packets(moved.missing, size, prior.longest);
    return skipped > 0 && !flow.varied ? skipped + 1 : 0;
}

/// In a flow of pure ACKs that each cover the same number of bytes, that number divides every advance.
std::optional<certain_gap> gap_by_acks(inference_state& flow, const step& moved, const gap_prior& prior) {
    std::uint32_t unit = flow.ack_unit != 0 ? std::gcd(flow.ack_unit, moved.acked) : round_size_of(moved.acked);
    if (flow.ack_unit == 0) {
        // The longest stride is tried first, since the divisor can only fall.
        unit = unit == 0 ? moved.acked : moved.acked % (2 * unit) == 0 ? 2 * unit : unit;
    }
    if (unit > 0xffff || moved.acked / unit > prior.longest || flow.ack_unit / unit > prior.usual) {
        return std::nullopt;
    }
    const std::uint32_t recounted = flow.ack_packets * (flow.ack_unit / unit);
    const certain_gap found{moved.acked / unit, static_cast<std::int32_t>(recounted - flow.ack_packets)};
    flow.ack_unit = saturate16(unit);
    flow.ack_packets = static_cast<std::uint8_t>(std::min(recounted + found.gap, 255U));
    return found;
}

/// Some proxies also answer with a bare SYN-ACK. They acknowledge requests of odd sizes, and send odd amounts.
bool looks_like_proxy(const inference_state& flow, const packet::tcp_fields& next, const step& moved) {
    if (!flow.server || (moved.acked == 0 && flow.acked == 0) || (moved.id == id_move::forward && moved.id_step == 1)) {
        return false;
    }
    const std::uint32_t largest = std::max<std::uint32_t>(flow.segment, next.payload);
    const std::uint32_t amount = largest > 0 ? largest : moved.missing > 0 ? moved.missing : moved.acked;
    return flow.varied || amount == 0 || (amount > 1 && round_size_of(amount) == 0);
}

/// Real stacks put options in a SYN. A flow without them comes from a traffic generator, which sends nothing that
/// its headers do not show: no handshake ACK, window update or probe.
std::optional<certain_gap> generated_gap(inference_state& flow, const packet::tcp_fields& next, const step& moved,
                                         const gap_prior& prior) {
    const bool by_id = id_could_count(flow, moved, prior.longest);
    const std::int32_t doubt = std::exchange(flow.doubt, 0);
    const std::int32_t amends = (doubt > 0) == by_id ? doubt : 0;
    const std::uint32_t by_bytes = gap_by_bytes(flow, next, moved, prior);
    if (looks_like_proxy(flow, next, moved) && !(by_id && moved.id_step == by_bytes)) {
        return std::nullopt;
    }
    if (by_id && by_bytes != 0 && moved.id_step != by_bytes && flow.id_hits == 0 && doubt == 0 &&
        by_bytes <= std::max(prior.usual, moved.id_step)) {
        // Either there are packets with no data, or a random ID fell close by. The next sample tells which.
        const auto extra = static_cast<std::int32_t>(moved.id_step - by_bytes);
        const bool likely = extra > 0 && extra <= 3;
        flow.doubt = static_cast<std::int8_t>(likely ? -extra : extra > 0 && extra <= 127 ? extra : 0);
        return certain_gap{likely ? moved.id_step : by_bytes};
    }
    if (by_id) {
        return certain_gap{moved.id_step, amends};
    }
    if (by_bytes != 0) {
        return certain_gap{by_bytes, amends};
    }
    if (moved.absurd || moved.behind > 0) {
        const bool late = moved.behind > next.payload + 1 || (moved.behind > 1 && next.payload == 1);
        return certain_gap{late || moved.id == id_move::back ? 0U : 1U};
    }
    if (flow.segment == 0 && next.payload == 0 && moved.missing == 0 && moved.acked > 1) {
        return gap_by_acks(flow, moved, prior);
    }
    return std::nullopt;
}

/// Whether the step of the IP ID is just the number of equal packets that the bytes sent, or acknowledged, would make.
bool borne_out(const inference_state& flow, const packet::tcp_fields& next, const step& moved) {
    if (moved.missing == 0) {
        const std::uint32_t stride = moved.acked / moved.id_step;
        return next.payload == 0 && moved.acked % moved.id_step == 0 &&
               (stride == 1448 || stride == 1460 || stride == 2896 || stride == 2920) &&
               (stride > 1460 || flow.sent == 0);
    }
    // With offload, one large packet takes as many IDs as the segments that it stands for.
    if (flow.varied || (flow.segment != 0 && flow.segment != next.payload) || next.payload > ethernet_segment) {
        return false;
    }
    const std::uint64_t bytes = std::uint64_t{moved.id_step - 1} * next.payload;
    return moved.missing == bytes || (!flow.has_ack && moved.missing + next.payload == bytes);
}

/// Equal segments, a whole number of them missing, and nothing from the peer to answer.
std::uint32_t gap_in_bulk(const inference_state& flow, const packet::tcp_fields& next, const step& moved,
                          const gap_prior& prior) {
    const bool steady = flow.payload != 0 && flow.payload == flow.segment && moved.ack_known && moved.acked == 0 &&
                        moved.behind == 0 && !moved.absurd &&
                        (flow.varied ? next.payload == flow.payload && next.payload <= ethernet_segment
                                     : next.payload <= flow.payload && (next.payload > 0 || next.fin()));
    if (!steady) {
        return 0;
    }
    const std::uint32_t skipped = whole_packets(moved.missing, flow.segment, flow.varied ? prior.usual : prior.longest);
    return skipped > 0 || moved.missing == 0 ? skipped + 1 : 0;
}

}  // namespace

std::optional<certain_gap> find_certain_gap(inference_state& flow, const packet::tcp_fields& next, const step& moved,
                                            const gap_prior& prior) {
    if (next.syn()) {
        return certain_gap{1};
    }
    if (flow.syn_words == bare_header_words) {
        return generated_gap(flow, next, moved, prior);
    }
    if (flow.doubt != 0 && (moved.id != id_move::forward || next.payload > 0 || flow.sent > 0)) {
        flow.doubt = 0;
    }
    // A counter that the whole host shares still bounds the gap from above.
    const bool tight = id_could_count(flow, moved, moved.fewest());
    if (tight && flow.doubt == 0) {
        return certain_gap{moved.id_step};
    }
    if (id_could_count(flow, moved, prior.longest) && borne_out(flow, next, moved)) {
        return certain_gap{moved.id_step, std::exchange(flow.doubt, 0)};
    }
    if (tight) {
        return certain_gap{moved.id_step};
    }
    if (flow.id_hits >= 2 && moved.id == id_move::back && moved.behind > 0) {
        return certain_gap{0};
    }
    if (const std::uint32_t gap = gap_in_bulk(flow, next, moved, prior); gap != 0) {
        return certain_gap{gap};
    }
    return std::nullopt;
}

}  // namespace flowcensus::inference
