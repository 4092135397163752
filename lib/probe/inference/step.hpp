#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include "probe/inference/gap_prior.hpp"
#include "probe/inference/inference_state.hpp"
#include "probe/packet/segment.hpp"

/// How a flow's headers moved from one sample to the next. It is inline because every sample passes through it.
namespace flowcensus::inference {

inline constexpr std::uint8_t bare_header_words = 5;
inline constexpr std::uint32_t ethernet_segment = 1460;

enum class id_move : std::uint8_t {
    absent,     ///< IPv6, or zero both times.
    from_zero,  ///< As after a Linux SYN-ACK.
    to_zero,    ///< As in a RST, or an ACK from a closed socket.
    same,
    forward,  ///< As a counter would.
    back,     ///< As a counter would in a late packet.
    jump,
};

struct step {
    std::uint32_t missing = 0;  ///< Bytes between the two samples.
    std::uint32_t behind = 0;   ///< Or how far before the highest byte seen this sample starts.
    std::uint32_t acked = 0;    ///< Bytes newly acknowledged.
    std::uint32_t id_step = 0;  ///< Set for id_move::forward.
    id_move id = id_move::absent;
    bool id_swapped = false;
    bool absurd = false;     ///< The sequence number cannot belong here, so it says nothing.
    bool ack_known = false;  ///< Both samples have a credible acknowledgement.

    /// The smallest gap that the sequence numbers allow.
    [[nodiscard]] std::uint32_t fewest() const { return missing > 0 ? 2 : 1; }
};

inline bool has_flag(const packet::tcp_fields& tcp, std::uint8_t flag) {
    return (tcp.flags & flag) != 0;
}

inline bool is_pure_ack(std::uint8_t flags, std::uint32_t payload) {
    return payload == 0 && (flags & (packet::tcp_syn | packet::tcp_fin | packet::tcp_rst)) == 0;
}

inline std::uint16_t saturate16(std::uint64_t value) {
    return static_cast<std::uint16_t>(std::min<std::uint64_t>(value, 0xffff));
}

inline std::uint32_t end_of(const packet::tcp_fields& tcp) {
    return tcp.seq + tcp.payload + (tcp.syn() ? 1 : 0) + (tcp.fin() ? 1 : 0);
}

/// For the flow's two-bit counts.
inline std::uint8_t count_up(std::uint8_t count, bool happened) {
    return happened && count < 3 ? count + 1 : count;
}

inline inference_state first_state(const packet::tcp_fields& first, bool ipv6) {
    inference_state flow{};
    flow.next_seq = end_of(first);
    flow.ack = first.ack;
    flow.sent = flow.segment = flow.payload = saturate16(first.payload);
    flow.ip_id = first.ip_id;
    flow.flags = first.flags;
    flow.words = first.header_words & 15U;
    flow.syn_words = first.syn() ? flow.words : 0;
    flow.ipv6 = ipv6;
    flow.has_ack = has_flag(first, packet::tcp_ack);
    flow.server = first.syn() && flow.has_ack;
    return flow;
}

inline void measure_id(const inference_state& flow, std::uint16_t id, const gap_prior& prior, step& moved) {
    if (flow.ipv6 || id == flow.ip_id) {
        moved.id = flow.ipv6 || id == 0 ? id_move::absent : id_move::same;
        return;
    }
    const auto straight = static_cast<std::uint16_t>(id - flow.ip_id);
    const auto swapped = static_cast<std::uint16_t>(__builtin_bswap16(id) - __builtin_bswap16(flow.ip_id));
    // A step of 256 is also a swapped step of 1, so the bytes must allow the shorter reading.
    moved.id_swapped = flow.id_hits > 0 ? flow.id_swapped != 0
                                        : flow.syn_words != bare_header_words && swapped < straight && swapped < 128 &&
                                              swapped > moved.missing / ethernet_segment;
    const std::uint32_t ahead = moved.id_swapped ? swapped : straight;
    if (ahead <= std::max(prior.longest, 1024U)) {
        moved.id = id_move::forward;
        moved.id_step = ahead;
    } else if (id == 0 || flow.ip_id == 0) {
        moved.id = id == 0 ? id_move::to_zero : id_move::from_zero;
    } else {
        moved.id = ahead > 0xffff - 64 ? id_move::back : id_move::jump;
    }
}

inline step measure(const inference_state& flow, const packet::tcp_fields& next, const gap_prior& prior) {
    constexpr std::uint32_t widest_window = 1U << 26U;
    // Offload makes packets of 64 KiB. A RST is often forged or has sequence number 0, and gets less credit.
    const std::uint64_t packet_bytes =
        has_flag(next, packet::tcp_rst) ? std::max<std::uint32_t>(flow.segment, ethernet_segment) : 0xffff;
    const std::uint64_t reach = has_flag(next, packet::tcp_rst) && next.seq == 0
                                    ? 0
                                    : std::min<std::uint64_t>(prior.longest * packet_bytes, 0U - widest_window);
    step moved;
    const std::uint32_t ahead = next.seq - flow.next_seq;
    if (ahead <= reach) {
        moved.missing = ahead;
    } else if (0U - ahead < widest_window) {
        moved.behind = 0U - ahead;
    } else {
        moved.absurd = true;
    }
    if (flow.has_ack && has_flag(next, packet::tcp_ack)) {
        const std::uint32_t acked = next.ack - flow.ack;
        moved.ack_known = acked <= reach || 0U - acked < widest_window;
        moved.acked = acked <= reach ? acked : 0;
    }
    measure_id(flow, next.ip_id, prior, moved);
    return moved;
}

inline void remember_id(inference_state& flow, std::uint16_t id, const step& moved, std::uint32_t gap) {
    if (moved.id == id_move::back && gap == 0) {
        return;
    }
    flow.ip_id = id;
    if (moved.id == id_move::forward && moved.id_step == gap) {
        flow.id_hits = std::min(flow.id_hits + 1U, 7U) & 7U;
        flow.id_swapped = moved.id_swapped;
    } else {
        flow.id_hits = 0;
        flow.id_jumps = count_up(flow.id_jumps, moved.id == id_move::jump) & 3U;
    }
    if (moved.id == id_move::forward) {
        const std::uint32_t explained =
            moved.fewest() + moved.missing / ethernet_segment + moved.acked / ethernet_segment;
        flow.tight_ids = count_up(flow.tight_ids, moved.id_step <= explained + (flow.has_ack ? 0 : 1)) & 3U;
        flow.loose_ids = count_up(flow.loose_ids, moved.id_step > 2 * explained + 3) & 3U;
    }
}

/// Moves `flow` on to `next`, which was found to lie `gap` packets after the last sample.
inline void remember(inference_state& flow, const packet::tcp_fields& next, const step& moved, std::uint32_t gap) {
    remember_id(flow, next.ip_id, moved, gap);
    // One absurd number is ignored. After two in a row it is the state that is wrong.
    const std::uint32_t length = end_of(next) - next.seq;
    if (moved.absurd ? flow.adrift != 0 : length >= moved.behind) {
        flow.sent = saturate16(std::uint64_t{flow.sent} + moved.missing + length - moved.behind);
        flow.next_seq = end_of(next);
    }
    flow.adrift = moved.absurd && !flow.adrift;
    if (has_flag(next, packet::tcp_ack) && !moved.absurd && (moved.acked > 0 || !moved.ack_known)) {
        flow.ack = next.ack;
        flow.has_ack = true;
        flow.acked = saturate16(std::uint64_t{flow.acked} + moved.acked);
    }
    flow.payload = saturate16(next.payload);
    flow.varied = flow.varied || (flow.payload != 0 && flow.segment != 0 && flow.payload != flow.segment);
    flow.segment = std::max(flow.segment, flow.payload);
    flow.pure_acks = flow.pure_acks || (moved.acked > 0 && next.payload == 0);
    flow.resent = flow.resent || (moved.behind > 0 && !next.syn());
    flow.flags = next.flags;
    flow.words = next.header_words & 15U;
    flow.empties = count_up(flow.empties, next.payload == 0 && !next.syn()) & 3U;
    flow.smalls = count_up(flow.smalls, next.payload > 0 && next.payload < 200) & 3U;
}

}  // namespace flowcensus::inference
