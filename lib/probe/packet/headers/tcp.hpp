#pragma once

#include "probe/packet/headers/ip.hpp"

namespace flowcensus::packet::headers {

/// The ids that the walk noted, as they are if they fit in the key's 31 bits and hashed if not.
inline std::uint32_t zone_of(const walk& w) {
    return static_cast<std::uint32_t>(w.zone < flow_key::ipv6_bit ? w.zone : (w.zone * 0x9e3779b97f4a7c15U) >> 33U);
}

inline void fill_from_ip(const walk& w, segment& out) {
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

/// The header counts once its flags are there: a snap length or a first fragment may cut the rest.
inline layer tcp(walk& w, segment& out) {
    constexpr std::size_t through_flags = 14;
    const std::size_t length = w.ip_length - static_cast<std::size_t>(w.at - w.ip);
    if (w.left() < through_flags) {
        return w.cut();
    }
    const std::uint8_t words = w.at[12] >> 4U;
    if (words < 5) {
        return w.stop(verdict::malformed);
    }
    fill_from_ip(w, out);
    out.key.sport_be = w.raw<std::uint16_t>(0);
    out.key.dport_be = w.raw<std::uint16_t>(2);
    out.tcp.seq = w.be32(4);
    out.tcp.ack = w.be32(8);
    out.tcp.payload = static_cast<std::uint32_t>(length - std::min(length, words * std::size_t{4}));
    out.tcp.flags = w.at[13];
    out.tcp.header_words = words;
    return w.stop(verdict::tcp, w.left() >= 18 ? w.be16(16) : 0);
}

}  // namespace flowcensus::packet::headers
