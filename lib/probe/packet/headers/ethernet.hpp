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
inline constexpr std::uint16_t ether_macsec = 0x88e5;
inline constexpr std::uint16_t ether_backbone = 0x88e7;
inline constexpr std::uint16_t ether_fabric_path = 0x8903;
inline constexpr std::uint16_t ether_cisco_metadata = 0x8909;
inline constexpr std::uint16_t ether_vn_tag = 0x8926;
inline constexpr std::uint16_t ether_e_tag = 0x893f;
inline constexpr std::uint16_t ether_t_tag = 0x8988;
inline constexpr std::uint16_t ether_arista = 0xd28b;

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
        case ether_fabric_path:  // A forwarding tag and a hop count, then the frame.
            return w.skip(2) ? layer::ethernet : w.cut();
        case ether_vn_tag:
        case ether_e_tag:
        case ether_t_tag:
        case ether_cisco_metadata:
        case ether_arista:
            return layer::switch_tag;
        case ether_macsec:
            return layer::macsec;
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
    if (w.left() >= 14) {
        w.note_addresses(0);
    }
    return typed_header(w, 14, 12);
}

inline layer vlan(walk& w) {
    if (w.left() >= 4) {
        w.note_vlan(w.be16(0) & 0xfffU);
    }
    return typed_header(w, 4, 2);
}

/// Arista's timestamp has subtype 1, and a version that tells 64 bits from 48.
inline layer arista_timestamp(walk& w) {
    if (w.left() < 4) {
        return w.cut();
    }
    const unsigned format = w.at[3] >> 4U;
    if (w.be16(0) != 1 || (format != 1 && format != 2)) {
        return w.stop(verdict::not_ip, ether_arista);
    }
    return format == 1 ? typed_header(w, 14, 12) : typed_header(w, 12, 10);
}

/// A tag that a switch adds: a fabric extender's port (VN-Tag, 802.1BR), a time (TTag, Arista) or Cisco's metadata.
inline layer switch_tag(walk& w) {
    if (w.type == ether_arista) {
        return arista_timestamp(w);
    }
    return w.type == ether_vn_tag ? typed_header(w, 6, 4) : typed_header(w, 8, 6);
}

/// 802.1AE, where it protects a frame's integrity and leaves it readable.
inline layer macsec(walk& w) {
    if (w.left() == 0) {
        return w.cut();
    }
    const bool encrypted = (w.at[0] & 0x08U) != 0;
    const std::size_t tag = (w.at[0] & 0x20U) != 0 ? 14 : 6;  // With the channel's id, or without.
    return encrypted ? w.stop(verdict::not_ip, ether_macsec) : typed_header(w, tag + 2, tag);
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

inline bool is_snap(const walk& w, std::size_t offset) {
    return w.left() >= offset + 8 && w.be32(offset) == 0xaaaa0300 &&
           (w.be16(offset + 4) == 0 || w.be16(offset + 4) == 0xf8);
}

/// 802.2, which carries IP only behind a SNAP header (RFC 1042).
inline layer llc(walk& w) {
    return is_snap(w, 0) ? typed_header(w, 8, 6) : w.stop(verdict::not_ip, link_level);
}

}  // namespace flowcensus::packet::headers
