#pragma once

#include <array>
#include <cstdint>
#include <cstring>

namespace flowcensus {

/// One direction of a TCP connection. It has no padding, so it is compared and hashed as plain bytes.
struct flow_key {
    static constexpr std::uint32_t ipv6_bit = 1U << 31U;

    std::array<std::uint8_t, 16> src;  ///< As on the wire. IPv4 fills the first four bytes; the rest are zero.
    std::array<std::uint8_t, 16> dst;
    std::uint16_t sport_be;  ///< As on the wire.
    std::uint16_t dport_be;
    std::uint32_t scope;  ///< ipv6_bit, and below it the zone.

    [[nodiscard]] bool ipv6() const { return (scope & ipv6_bit) != 0; }
    /// The VLAN or tunnel id where the settings make it part of the key, and otherwise 0.
    [[nodiscard]] std::uint32_t zone() const { return scope & ~ipv6_bit; }
    [[nodiscard]] std::uint16_t sport() const { return __builtin_bswap16(sport_be); }
    [[nodiscard]] std::uint16_t dport() const { return __builtin_bswap16(dport_be); }

    friend bool operator==(const flow_key& a, const flow_key& b) { return std::memcmp(&a, &b, sizeof a) == 0; }
};
static_assert(sizeof(flow_key) == 40);

}  // namespace flowcensus
