#pragma once

#include "probe/packet/headers/ethernet.hpp"
#include "probe/packet/headers/ip.hpp"

/// Tunnels over UDP are known by their ports. Anything else on those ports is plain UDP, not a malformed tunnel.
namespace flowcensus::packet::headers {

enum class udp_tunnel : std::uint8_t { none, vxlan, vxlan_gpe, geneve, gtp, gre, mpls };

inline udp_tunnel tunnel_on(std::uint16_t port) {
    switch (port) {
        case 4789:
        case 8472:  // Linux's default, from before the assignment.
            return udp_tunnel::vxlan;
        case 4790:
            return udp_tunnel::vxlan_gpe;
        case 6081:
            return udp_tunnel::geneve;
        case 2152:
            return udp_tunnel::gtp;
        case 4754:
            return udp_tunnel::gre;
        case 6635:
            return udp_tunnel::mpls;
        default:
            return udp_tunnel::none;
    }
}

inline layer plain_udp(walk& w) {
    return w.stop(verdict::not_tcp, ip_udp);
}

/// RFC 7348. The generic protocol extension names its payload in the fourth byte.
inline layer vxlan(walk& w, bool extended) {
    const unsigned payload = extended && (w.at[0] & 4U) != 0 ? w.at[3] : 3;
    w.note_tunnel(w.be32(4) >> 8U);
    w.at += 8;
    switch (payload) {
        case 1:
            return layer::ipv4;
        case 2:
            return layer::ipv6;
        case 3:
            return layer::ethernet;
        case 5:
            return layer::mpls;
        default:
            return plain_udp(w);
    }
}

/// RFC 8926.
inline layer geneve(walk& w) {
    if (w.at[0] >> 6U != 0) {
        return plain_udp(w);
    }
    w.note_tunnel(w.be32(4) >> 8U);
    return typed_header(w, 8 + (w.at[0] & 0x3fU) * std::size_t{4}, 2);
}

/// GTP-U (3GPP TS 29.281). Only message 255 carries a user's packet.
inline layer gtp(walk& w) {
    const std::uint8_t flags = w.at[0];
    if (flags >> 4U != 3 || w.at[1] != 255) {
        return plain_udp(w);
    }
    w.note_tunnel(w.be32(4));
    if (!w.skip((flags & 7U) != 0 ? 12 : 8)) {
        return w.cut();
    }
    // Each extension starts with its length in words, and the byte before it is its type.
    for (int extensions = 0; (flags & 4U) != 0 && w.at[-1] != 0; ++extensions) {
        if (extensions == max_headers) {
            return w.stop(verdict::too_deep);
        }
        if (w.left() > 0 && w.at[0] == 0) {
            return w.stop(verdict::malformed);
        }
        if (w.left() == 0 || !w.skip(w.at[0] * std::size_t{4})) {
            return w.cut();
        }
    }
    return w.left() == 0 || w.version() == 4 || w.version() == 6 ? layer::ipv4 : plain_udp(w);
}

inline bool may_be_tunnel(const walk& w) {
    constexpr std::size_t shortest = 16;  // UDP's header and the shortest tunnel's.
    return w.left() >= shortest &&
           (tunnel_on(w.be16(2)) != udp_tunnel::none || tunnel_on(w.be16(0)) != udp_tunnel::none);
}

inline layer udp(walk& w) {
    if (!may_be_tunnel(w)) {
        return plain_udp(w);
    }
    udp_tunnel tunnel = tunnel_on(w.be16(2));
    if (tunnel == udp_tunnel::none) {
        tunnel = tunnel_on(w.be16(0));
        w.guessed = w.guessed || tunnel != udp_tunnel::none;
    }
    w.at += 8;
    switch (tunnel) {
        case udp_tunnel::vxlan:
        case udp_tunnel::vxlan_gpe:
            return vxlan(w, tunnel == udp_tunnel::vxlan_gpe);
        case udp_tunnel::geneve:
            return geneve(w);
        case udp_tunnel::gtp:
            return gtp(w);
        case udp_tunnel::gre:
            return layer::gre;
        case udp_tunnel::mpls:
            return layer::mpls;
        case udp_tunnel::none:
            break;
    }
    return plain_udp(w);
}

}  // namespace flowcensus::packet::headers
