#pragma once

#include "probe/packet/headers/ethernet.hpp"
#include "probe/packet/headers/ip.hpp"
#include "probe/packet/headers/l2tp.hpp"
#include "probe/packet/headers/mirror.hpp"
#include "probe/packet/headers/tcp.hpp"

/// Tunnels over UDP are known by their ports. Anything else on those ports is plain UDP, not a malformed tunnel.
namespace flowcensus::packet::headers {

inline constexpr std::size_t udp_header_size = 8;

/// Whoever runs the walk takes it back to the UDP header.
inline layer plain_udp(walk& w) {
    return w.stop(verdict::udp);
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

/// Whether there is room for UDP's header and the shortest tunnel's.
inline bool has_room_for_tunnel(const walk& w) {
    return w.left() >= udp_header_size + 8;
}

inline bool may_be_tunnel(const walk& w) {
    return has_room_for_tunnel(w) && (tunnel_on(w.be16(2), *w.options) != udp_tunnel::none ||
                                      tunnel_on(w.be16(0), *w.options) != udp_tunnel::none);
}

/// Steps over UDP's header and the tunnel's, for which there is room.
inline layer open_tunnel(walk& w, udp_tunnel tunnel) {
    note_tunnel_source(w);
    w.at += udp_header_size;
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
        case udp_tunnel::tzsp:
            return tzsp(w);
        case udp_tunnel::capwap:
            return capwap(w);
        case udp_tunnel::l2tp:
            return l2tp_in_udp(w);
        case udp_tunnel::hp_erm:
            return hp_erm(w);
        case udp_tunnel::juniper:
            return juniper_mirror(w);
        case udp_tunnel::none:
            break;
    }
    return plain_udp(w);
}

inline layer udp(walk& w) {
    w.guessed = false;
    if (!may_be_tunnel(w)) {
        return w.left() >= udp_header_size ? plain_udp(w) : w.stop(verdict::not_tcp, ip_udp);
    }
    const udp_tunnel by_destination = tunnel_on(w.be16(2), *w.options);
    w.guessed = by_destination == udp_tunnel::none;
    return open_tunnel(w, w.guessed ? tunnel_on(w.be16(0), *w.options) : by_destination);
}

/// UDP's own length covers the later fragments too; it is 0 in a datagram of over 64 KiB.
inline void fill_from_udp(const walk& w, segment& out) {
    const std::size_t length = w.be16(4) >= udp_header_size ? w.be16(4) : stated_rest(w);
    fill_key(w, out);
    out.tcp.seq = out.tcp.ack = 0;
    out.tcp.payload = static_cast<std::uint32_t>(length - udp_header_size);
    out.tcp.flags = 0;
    out.tcp.header_words = udp_header_words;
}

}  // namespace flowcensus::packet::headers
