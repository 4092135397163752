#pragma once

#include <bit>
#include <cstdint>
#include <limits>

#include "base/random.hpp"
#include "bins/flow_record.hpp"
#include "probe/inference/inferrer.hpp"

namespace flowcensus::table {

constexpr std::uint32_t saturating_sum(std::uint32_t a, std::uint32_t b) {
    return a + b < a ? std::numeric_limits<std::uint32_t>::max() : a + b;
}

/// A time, with TCP flags in its low byte.
class flagged_time {
public:
    flagged_time() = default;
    flagged_time(microtime time, std::uint8_t flags) : bits_(static_cast<std::uint64_t>(time) << 8U | flags) {}

    [[nodiscard]] microtime time() const { return static_cast<microtime>(bits_ >> 8U); }
    [[nodiscard]] bool has(std::uint8_t flag) const { return (bits_ & flag) != 0; }
    void add(std::uint8_t flags) { bits_ |= flags; }

private:
    std::uint64_t bits_ = 0;
};

/// A flow while it is followed: two cache lines. Fields are as in bins::flow_record unless they say otherwise.
struct alignas(128) flow_state {
    flow_key key;
    flagged_time first;  ///< With the flags of all the samples.
    flagged_time last;   ///< With the flags of the last.
    std::uint64_t bytes;

    std::uint32_t isn;
    std::uint32_t next_seq;  ///< Just past the furthest byte sampled.
    std::uint32_t last_bytes;
    std::uint32_t packets;
    std::uint32_t size;
    std::uint32_t syns;
    std::uint32_t counted;  ///< An audit flow's packets, or a census flow's SYNs; 0 for other flows.
    std::uint32_t counted_to_last;
    std::uint16_t digest;  ///< Of the last sample's header.
    std::uint16_t bin;     ///< Its bin's place, from 1; 0 when it is not in the index, as after its key is reused.
    inference::inference_state inferred;

    /// A SYN starts a new flow, unless it has the initial sequence number of the SYN that started this one.
    [[nodiscard]] bool is_ended_by(const packet::tcp_fields& tcp) const {
        return tcp.syn() && (isn != tcp.seq || (syns | counted) == 0);
    }

    /// Adds what a sample shows for certain.
    void count(packet::tcp_fields tcp, microtime time, std::uint32_t unseen) {
        if (packets == 0) [[unlikely]] {
            first = {time, 0};
            next_seq = tcp.seq + (tcp.syn() ? 1 : 0);
        }
        count_bytes(tcp, time, unseen);
        first.add(tcp.flags);
        last = {std::max(last.time(), time), tcp.flags};
        packets = saturating_sum(packets, 1);
        syns = saturating_sum(syns, tcp.syn() ? 1 : 0);
    }

    /// Moves the byte count on to the end of a sample, before which up to `unseen` packets were passed over. Sums of
    /// 32-bit steps carry it across wraps.
    void count_bytes(const packet::tcp_fields& tcp, microtime time, std::uint32_t unseen) {
        const std::uint32_t end = tcp.seq + tcp.payload + (tcp.syn() ? 1 : 0);
        std::uint32_t gained = end - next_seq;
        if (gained == tcp.payload && !first.has(packet::tcp_fin)) [[likely]] {
            next_seq = end;
        } else {
            gained = bytes_out_of_step(tcp, end, time, unseen);
        }
        bytes += gained;
        last_bytes = std::min(gained, tcp.payload);
    }

    std::uint32_t bytes_out_of_step(const packet::tcp_fields& tcp, std::uint32_t end, microtime time,
                                    std::uint32_t unseen);

    static std::uint16_t digest_of(const packet::tcp_fields& tcp) {
        const auto words = std::bit_cast<std::array<std::uint64_t, 2>>(tcp);
        return static_cast<std::uint16_t>((words[0] * 0x9e3779b97f4a7c15ULL + words[1] * 0xbf58476d1ce4e5b9ULL) >> 48U);
    }
};
static_assert(sizeof(flow_state) == 128);

/// What is known when a bin stops being followed.
struct closing_time {
    microtime now;
    microtime watched;    ///< How long the bin's flows could have been followed.
    bool sees_every_end;  ///< No FIN or RST can have been passed over.
};

/// `counted` is left out unless `audit`, and the span unless `spans`.
bins::flow_record finished_record(const flow_state& flow, const closing_time& closing, bool audit, bool spans);

}  // namespace flowcensus::table
