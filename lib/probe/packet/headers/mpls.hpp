#pragma once

#include "probe/packet/headers/ethernet.hpp"

/// Nothing in MPLS says what follows the last label. The first four bits usually do (RFC 4928), but a pseudowire
/// without a control word starts with a MAC address, which can begin with any of them.
namespace flowcensus::packet::headers {

/// Whether an Ethernet header at `offset` would lead, past any VLAN tags, to the header that its type announces.
inline bool resembles_ethernet(const walk& w, std::size_t offset) {
    std::size_t type = offset + 12;
    for (int tags = 0; tags < max_headers && w.left() >= type + 4 && is_vlan(w.be16(type)); ++tags) {
        type += 4;
    }
    if (w.left() < type + 4) {
        return false;
    }
    const std::uint8_t first = w.at[type + 2];
    switch (w.be16(type)) {
        case ether_ipv4:
            return first >= 0x45 && first <= 0x4f;
        case ether_ipv6:
            return first >> 4U == 6;
        case ether_pppoe:
            return w.be16(type + 2) == 0x1100;
        case 0x0806:  // ARP
            return w.be16(type + 2) == 1;
        case ether_mpls:
            return true;
        default:
            return false;
    }
}

/// By its length, or in a cut frame by its checksum.
inline bool resembles_ipv4(const walk& w) {
    const std::size_t length = (w.at[0] & 0xfU) * std::size_t{4};
    if (length < 20 || w.left() < length) {
        return false;
    }
    std::uint32_t sum = 0;
    for (std::size_t i = 0; i < length; i += 2) {
        sum += w.be16(i);
    }
    return w.be16(2) == w.left() || sum % 0xffff == 0;
}

/// By its length, or in a cut frame by TCP or UDP between two addresses from the assigned ranges.
inline bool resembles_ipv6(const walk& w) {
    const auto assigned = [](std::uint8_t first) { return first >> 4U == 2 || first >= 0xfc; };
    return w.left() >= 40 && (w.be16(4) + std::size_t{40} == w.left() ||
                              ((w.at[6] == 6 || w.at[6] == 17) && assigned(w.at[8]) && assigned(w.at[24])));
}

inline layer mpls_payload(walk& w) {
    const bool bare_frame = resembles_ethernet(w, 0);
    switch (w.version()) {
        case 4:
            return bare_frame && !resembles_ipv4(w) ? layer::ethernet : layer::ipv4;
        case 6:
            return bare_frame && !resembles_ipv6(w) ? layer::ethernet : layer::ipv6;
        case 0:  // The control word of RFC 4448, whose first 16 bits are zero.
            if (bare_frame && !(w.be16(0) == 0 && resembles_ethernet(w, 4))) {
                return layer::ethernet;
            }
            return w.skip(4) ? layer::ethernet : w.cut();
        default:
            return bare_frame ? layer::ethernet : w.stop(verdict::not_ip, ether_mpls);
    }
}

/// One label (RFC 3032). The last is the one that names a VPN or a pseudowire.
inline layer mpls(walk& w) {
    if (w.left() < 5) {
        return w.cut();
    }
    const std::uint32_t entry = w.be32(0);
    w.at += 4;
    if ((entry & 0x100U) == 0) {
        return layer::mpls;
    }
    w.note_tunnel(entry >> 12U);
    return mpls_payload(w);
}

}  // namespace flowcensus::packet::headers
