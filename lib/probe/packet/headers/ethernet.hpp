#pragma once

#include "probe/packet/headers/walk.hpp"

namespace flowcensus::packet::headers {

inline constexpr std::uint16_t ether_longest = 1500;  ///< Up to here the type field is an 802.3 length.
inline constexpr std::uint16_t ether_ipv4 = 0x0800;
inline constexpr std::uint16_t ether_ipv6 = 0x86dd;
inline constexpr std::uint16_t ether_bridged = 0x6558;
inline constexpr std::uint16_t ether_ppp = 0x880b;
inline constexpr std::uint16_t ether_mpls = 0x8847;
inline constexpr std::uint16_t ether_mpls_multicast = 0x8848;
inline constexpr std::uint16_t ether_pppoe = 0x8864;
inline constexpr std::uint16_t ether_backbone = 0x88e7;
inline constexpr std::uint16_t ether_vn_tag = 0x8926;
inline constexpr std::uint16_t ether_e_tag = 0x893f;

/// 802.1Q, 802.1ad, and the types that stacked tags had before 802.1ad.
inline bool is_vlan(std::uint16_t type) {
    return type == 0x8100 || type == 0x88a8 || type == 0x9100 || type == 0x9200 || type == 0x9300;
}

inline layer by_ether_type(walk& w, std::uint16_t type) {
    if (type == ether_ipv4) [[likely]] {
        return layer::ipv4;
    }
    if (type == ether_ipv6) {
        return layer::ipv6;
    }
    if (is_vlan(type)) {
        return layer::vlan;
    }
    w.type = type;
    switch (type) {
        case ether_mpls:
        case ether_mpls_multicast:
            return layer::mpls;
        case ether_pppoe:
            return layer::pppoe;
        case ether_ppp:
            return layer::ppp;
        case ether_bridged:
            return layer::ethernet;
        case ether_backbone:
            return layer::backbone;
        case ether_vn_tag:
        case ether_e_tag:
            return layer::port_tag;
        default:
            return type <= ether_longest ? layer::llc : w.stop(verdict::not_ip, type);
    }
}

/// Steps over a header of `length` bytes that has an EtherType at `offset`.
inline layer typed_header(walk& w, std::size_t length, std::size_t offset) {
    if (w.left() < length) {
        return w.cut();
    }
    const std::uint16_t type = w.be16(offset);
    w.at += length;
    return by_ether_type(w, type);
}

inline layer ethernet(walk& w) {
    return typed_header(w, 14, 12);
}

inline layer vlan(walk& w) {
    if (w.left() >= 4) {
        w.note_vlan(w.be16(0) & 0xfffU);
    }
    return typed_header(w, 4, 2);
}

/// A fabric extender's tag: Cisco's VN-Tag, or 802.1BR's E-Tag.
inline layer port_tag(walk& w) {
    return w.type == ether_vn_tag ? typed_header(w, 6, 4) : typed_header(w, 8, 6);
}

/// 802.1ah: a service id, then the customer's frame.
inline layer backbone(walk& w) {
    if (w.left() < 4) {
        return w.cut();
    }
    w.note_tunnel(w.be32(0) & 0xffffffU);
    w.at += 4;
    return layer::ethernet;
}

/// 802.2, which carries IP only behind a SNAP header (RFC 1042).
inline layer llc(walk& w) {
    const bool snap = w.left() >= 8 && w.be32(0) == 0xaaaa0300 && (w.be16(4) == 0 || w.be16(4) == 0xf8);
    return snap ? typed_header(w, 8, 6) : w.stop(verdict::not_ip, 0);
}

}  // namespace flowcensus::packet::headers
