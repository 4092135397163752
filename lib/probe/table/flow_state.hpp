#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>

#include "probe/sampling/sample.hpp"
#include "probe/table/cohort.hpp"

namespace flowcensus::table {

constexpr std::uint32_t saturating_sum(std::uint32_t a, std::uint32_t b) {
    return a + b < a ? std::numeric_limits<std::uint32_t>::max() : a + b;
}

/// A time, with flags in its low byte.
class flagged_time {
public:
    flagged_time() = default;
    flagged_time(microtime time, std::uint8_t flags) : bits_(static_cast<std::uint64_t>(time) << 8U | flags) {}

    [[nodiscard]] microtime time() const { return static_cast<microtime>(bits_ >> 8U); }
    [[nodiscard]] std::uint8_t flags() const { return static_cast<std::uint8_t>(bits_); }
    [[nodiscard]] bool has(std::uint8_t flag) const { return (bits_ & flag) != 0; }
    void add(std::uint8_t flags) { bits_ |= flags; }

private:
    std::uint64_t bits_ = 0;
};

/// A flow while it is followed: one cache line, which is all that an IPv4 flow touches unless it is inferred or
/// audited. Fields are as in bins::flow_record unless they say otherwise.
struct alignas(64) flow_state {
    // The flags of `first`. The first three are TCP's own: FIN and RST from any sample, and ACK from the first.
    static constexpr std::uint8_t fin = packet::tcp_fin;
    static constexpr std::uint8_t rst = packet::tcp_rst;
    static constexpr std::uint8_t server = packet::tcp_ack;
    static constexpr std::uint8_t udp = 0x02;
    static constexpr std::uint8_t unsampled_end = 0x08;  ///< A FIN or RST came that was no sample.
    static constexpr std::uint8_t counted = 0x20;        ///< It is an audit or census flow.
    static constexpr std::uint8_t timed_out = 0x40;
    static constexpr std::uint8_t from_syn = 0x80;  ///< Its first sample was a SYN.

    std::uint64_t hosts;            ///< The first four bytes of each address.
    std::uint64_t ports_and_scope;  ///< The end of the key.
    flagged_time first;
    flagged_time last;  ///< With the TCP flags of the last sample.
    std::uint64_t bytes;
    std::uint32_t isn;
    std::uint32_t next_seq;  ///< Just past the furthest byte sampled.
    std::uint32_t last_bytes;
    std::uint32_t packets;
    std::uint32_t syns;
    cohort_id cohort;  ///< 0 when it is not in the index, as after its key is reused.

    [[nodiscard]] bool saw_end() const { return first.has(fin | rst | unsampled_end); }
    /// Nothing but SYNs was sampled.
    [[nodiscard]] bool half_open() const { return packets == syns; }

    /// A SYN starts a new flow, unless it has the initial sequence number of the SYN that started this one.
    [[nodiscard]] bool is_ended_by(const packet::tcp_fields& tcp) const {
        return tcp.syn() && (isn != tcp.seq || (syns == 0 && !first.has(counted)));
    }

    /// Before count() takes the first sample.
    void start(const packet::tcp_fields& tcp, microtime time) {
        first = {time, first.flags()};
        first.add(tcp.syn() ? from_syn | (tcp.flags & server) : 0);
        next_seq = tcp.seq + (tcp.syn() ? 1 : 0);
    }

    /// Adds what a sample shows for certain. Up to `unseen` packets were passed over before it.
    void count(const packet::tcp_fields& tcp, microtime time, std::uint32_t unseen) {
        // Sums of 32-bit steps carry the bytes across wraps. UDP's numbers are all 0, so it is always in step.
        const std::uint32_t syn = tcp.syn() ? 1 : 0;
        const std::uint32_t end = tcp.seq + tcp.payload + syn;
        std::uint32_t gained = end - next_seq;
        if (gained == tcp.payload && !first.has(fin)) [[likely]] {
            next_seq = tcp.udp() ? 0 : end;
        } else {
            gained = bytes_out_of_step(tcp, end, time, unseen);
        }
        bytes += gained;
        last_bytes = std::min(gained, tcp.payload);
        last = {std::max(last.time(), time), tcp.flags};
        packets = saturating_sum(packets, 1);
        // Without the branch, GCC joins the two flag bytes in a vector by way of the stack, at twice the cost.
        if ((tcp.flags & (packet::tcp_syn | fin | rst)) != 0) [[unlikely]] {
            first.add(tcp.flags & (fin | rst));
            syns = saturating_sum(syns, syn);
        }
    }

    /// Does what count() would, for the commonest sample: one that follows straight on from the last, and asks for
    /// nothing more. Returns false, having changed nothing, for any other.
    [[gnu::always_inline]] bool count_if_ordinary(const sampling::sample& sample, const table::cohort& rules) {
        const packet::tcp_fields& tcp = sample.segment.tcp;
        const microtime pause = sample.time() - last.time();
        if (((sample.marks() | rules.always) & rules.mark) == 0 || rules.infers ||
            (tcp.flags & (packet::tcp_syn | fin | rst)) != 0 || first.has(fin | counted) ||
            static_cast<std::uint64_t>(pause) > static_cast<std::uint64_t>(rules.longest_pause) ||
            tcp.seq != next_seq || packets + 1 <= 1) [[unlikely]] {
            return false;
        }
        const std::uint32_t payload = tcp.payload;
        last = {sample.time(), tcp.flags};
        next_seq += tcp.udp() ? 0 : payload;
        bytes += payload;
        last_bytes = payload;
        ++packets;
        return true;
    }

    std::uint32_t bytes_out_of_step(const packet::tcp_fields& tcp, std::uint32_t end, microtime time,
                                    std::uint32_t unseen);
};
static_assert(sizeof(flow_state) == 64);

/// A flow's second line. Each part is set only for the flows that need it.
struct alignas(64) flow_detail {
    std::array<std::uint8_t, 12> src_rest;  ///< For IPv6.
    std::array<std::uint8_t, 12> dst_rest;
    std::uint32_t counted;  ///< An audit flow's packets, or a census flow's SYNs.
    std::uint32_t counted_to_last;
    std::uint32_t size;  ///< Where sizes are inferred.
    inference::inference_state inferred;
};
static_assert(sizeof(flow_detail) == 64);

/// When a flow is written.
struct closing_time {
    microtime now;
    microtime watched;  ///< How long it could have been followed.
};

bins::flow_counts counts_of(const flow_state& flow, const flow_detail& detail, const cohort& rules,
                            const closing_time& closing);
bins::flow_role role_of(const flow_state& flow);

enum class flow_status : std::uint8_t {
    open,     ///< No end was seen.
    closing,  ///< A FIN or RST was, but more may follow it.
    over,
    expired,  ///< It is given up, though it may go on.
};

/// What a flow would be by `now`, if it were carried.
flow_status status_of(const flow_state& flow, const cohort& rules, microtime linger, microtime now);

}  // namespace flowcensus::table
