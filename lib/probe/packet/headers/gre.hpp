#pragma once

#include "probe/packet/headers/ethernet.hpp"
#include "probe/packet/headers/ip.hpp"
#include "probe/packet/headers/mpls.hpp"

namespace flowcensus::packet::headers {

/// ERSPAN types II and III, which call themselves versions 1 and 2 (draft-foschiano-erspan).
inline layer erspan(walk& w) {
    if (w.left() < 12) {
        return w.cut();
    }
    w.note_tunnel(w.be16(2) & 0x3ffU);
    w.note_path(w.version() == 1 ? w.be32(4) : w.be16(10));  // The port, or the switch and the direction.
    if (w.version() == 1) {
        w.at += 8;
        return layer::ethernet;
    }
    const unsigned frame_type = (w.be16(10) >> 10U) & 0x1fU;
    if (w.version() != 2 || (frame_type != 0 && frame_type != 2)) {
        return w.stop(verdict::not_tcp, ip_gre);
    }
    const bool platform_header = (w.at[11] & 1U) != 0;
    if (!w.skip(platform_header ? 20 : 12)) {
        return w.cut();
    }
    return frame_type == 0 ? layer::ethernet : layer::ipv4;
}

/// RFC 1701's list of source routes, which ends with an empty one.
inline bool skip_gre_routes(walk& w) {
    for (int routes = 0; routes < max_headers && w.left() >= 4; ++routes) {
        const std::size_t length = w.at[3];
        if (!w.skip(4 + length)) {
            return false;
        }
        if (length == 0) {
            return true;
        }
    }
    return false;
}

/// RFC 2784 and 2890, and version 1 as PPTP uses it (RFC 2637).
inline layer gre(walk& w) {
    if (w.left() < 4) {
        return w.cut();
    }
    const std::uint16_t flags = w.be16(0);
    const std::uint16_t type = w.be16(2);
    const unsigned version = flags & 7U;
    if (version > 1) {
        return w.stop(verdict::not_tcp, ip_gre);
    }
    const bool routed = (flags & 0x4000U) != 0;
    const bool keyed = (flags & 0x2000U) != 0;
    const bool sequenced = (flags & 0x1000U) != 0;
    const bool acknowledging = version == 1 && (flags & 0x80U) != 0;
    const std::size_t key_at = (flags & 0x8000U) != 0 || routed ? 8 : 4;
    const std::size_t length = key_at + (keyed ? 4 : 0) + (sequenced ? 4 : 0) + (acknowledging ? 4 : 0);
    if (w.left() < length) {
        return w.cut();
    }
    if (keyed) {
        // PPTP keeps a length in the upper half of its key.
        w.note_tunnel(version == 1 ? w.be16(key_at + 2) : w.be32(key_at));
    }
    w.at += length;
    if (routed && !skip_gre_routes(w)) {
        return w.cut();
    }
    if (type <= ether_longest || (version == 1 && !sequenced)) {  // A keepalive, or a bare acknowledgement.
        return w.stop(verdict::not_tcp, ip_gre);
    }
    if (type >= 0x8200 && type <= 0x8370 && type % 16 == 0) {  // Aruba has a type for each radio and network.
        return layer::wifi;
    }
    switch (type) {
        case 0x9000:  // Aruba's wired ports, and its heartbeats.
            return resembles_ethernet(w, 0) ? layer::ethernet : w.stop(verdict::not_ip, type);
        case 0x88be:  // ERSPAN type I has no sequence number, and no header of its own.
            return sequenced ? erspan(w) : layer::ethernet;
        case 0x22eb:
            return erspan(w);
        case 0x883e:  // WCCP, whose version 2 adds four bytes.
            return (w.left() > 0 && w.version() == 4) || w.skip(4) ? layer::ipv4 : w.cut();
        default:
            return by_ether_type(w, type);
    }
}

}  // namespace flowcensus::packet::headers
