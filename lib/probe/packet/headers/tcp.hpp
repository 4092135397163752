#pragma once

#include "probe/packet/headers/ip.hpp"

namespace flowcensus::packet::headers {

/// The ids that the walk noted, as they are if they fit in the key's 31 bits and hashed if not.
inline std::uint32_t zone_of(const walk& w) {
    return static_cast<std::uint32_t>(w.zone < flow_key::ipv6_bit ? w.zone : (w.zone * 0x9e3779b97f4a7c15U) >> 33U);
}

/// The key and the IP ID, for TCP or UDP at `at`.
inline void fill_key(const walk& w, segment& out) {
    out.key.sport_be = w.raw<std::uint16_t>(0);
    out.key.dport_be = w.raw<std::uint16_t>(2);
    if (in_ipv6(w)) {
        std::memcpy(out.key.src.data(), w.ip + 8, 16);
        std::memcpy(out.key.dst.data(), w.ip + 24, 16);
        out.key.scope = zone_of(w) | flow_key::ipv6_bit;
        out.tcp.ip_id = 0;
    } else {
        out.key.src = {};
        out.key.dst = {};
        std::memcpy(out.key.src.data(), w.ip + 12, 4);
        std::memcpy(out.key.dst.data(), w.ip + 16, 4);
        out.key.scope = zone_of(w);
        out.tcp.ip_id = static_cast<std::uint16_t>(w.ip[4] << 8U | w.ip[5]);
    }
}

/// The bytes from `at` to the end of the innermost IP packet, captured or not.
inline std::size_t stated_rest(const walk& w) {
    return w.ip_length - static_cast<std::size_t>(w.at - w.ip);
}

/// The header counts once its flags are there: a snap length or a first fragment may cut the rest.
inline layer tcp(walk& w) {
    constexpr std::size_t through_flags = 14;
    if (w.left() < through_flags) {
        return w.cut();
    }
    return w.at[12] >> 4U < 5 ? w.stop(verdict::malformed) : w.stop(verdict::tcp);
}

inline void fill_from_tcp(const walk& w, segment& out) {
    const std::size_t length = stated_rest(w);
    const std::uint8_t words = w.at[12] >> 4U;
    fill_key(w, out);
    out.tcp.seq = w.be32(4);
    out.tcp.ack = w.be32(8);
    out.tcp.payload = static_cast<std::uint32_t>(length - std::min(length, words * std::size_t{4}));
    out.tcp.flags = w.at[13];
    out.tcp.header_words = words;
}

}  // namespace flowcensus::packet::headers
