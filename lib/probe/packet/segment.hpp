#pragma once

#include <cstdint>

#include "base/flow_key.hpp"

namespace flowcensus::packet {

inline constexpr std::uint8_t tcp_fin = 0x01;
inline constexpr std::uint8_t tcp_syn = 0x02;
inline constexpr std::uint8_t tcp_rst = 0x04;
inline constexpr std::uint8_t tcp_psh = 0x08;
inline constexpr std::uint8_t tcp_ack = 0x10;

/// The length of a UDP header. No TCP header is so short, so it tells the two apart.
inline constexpr std::uint8_t udp_header_words = 2;

/// What a packet's headers say of its place in its flow, in host byte order. For UDP, seq, ack and flags are 0.
struct tcp_fields {
    std::uint32_t seq;
    std::uint32_t ack;
    std::uint32_t payload;      ///< Bytes of data by the IP length; by the captured length where that is 0 (offload).
    std::uint16_t ip_id;        ///< 0 for IPv6.
    std::uint8_t flags;         ///< The tcp_* bits.
    std::uint8_t header_words;  ///< TCP's data offset.

    [[nodiscard]] bool udp() const { return header_words == udp_header_words; }
    [[nodiscard]] bool syn() const { return (flags & tcp_syn) != 0; }
    [[nodiscard]] bool fin() const { return (flags & tcp_fin) != 0; }

    friend bool operator==(const tcp_fields&, const tcp_fields&) = default;
};
static_assert(sizeof(tcp_fields) == 16);

struct segment {
    flow_key key;
    tcp_fields tcp;
};

}  // namespace flowcensus::packet
