#pragma once

#include "probe/packet/headers/link.hpp"
#include "probe/packet/headers/mpls.hpp"

namespace flowcensus::packet::headers {

/// Version 3 (RFC 3931), from its session id on. Only the two ends know the lengths of the cookie and the sublayer,
/// and the kind of frame, so the bytes that follow must show them. Returns `done`, with no verdict, if they do not.
inline layer l2tp_session(walk& w) {
    if (w.left() < 4 || w.be32(0) == 0) {  // Session 0 is the control connection.
        return layer::done;
    }
    w.note_tunnel(w.be32(0));
    for (std::size_t start = 4; start <= 16 && start + 4 <= w.left(); start += 4) {
        const std::uint32_t word = w.be32(start);
        const bool is_serial = word == 0xff030021 || word == 0xff030057 || word == 0x0f000800 || word == 0x0f0086dd;
        if (is_serial || resembles_ethernet(w, start)) {
            w.at += start;
            return is_serial ? serial(w) : layer::ethernet;
        }
    }
    return layer::done;
}

inline layer l2tp_in_ip(walk& w) {
    w.stop(verdict::not_tcp, ip_l2tp);
    return l2tp_session(w);
}

/// Versions 2 (RFC 2661) and 3. Control messages are plain UDP.
inline layer l2tp_in_udp(walk& w) {
    const std::uint16_t flags = w.be16(0);
    const unsigned version = flags & 0x800fU;
    w.stop(verdict::udp);
    if (version == 3) {
        w.at += 4;
        return l2tp_session(w);
    }
    if (version != 2) {
        return layer::done;
    }
    const std::size_t ids_at = (flags & 0x4000U) != 0 ? 4 : 2;
    w.note_tunnel(w.be32(ids_at));
    if (!w.skip(ids_at + ((flags & 0x0800U) != 0 ? 8 : 4))) {
        return w.cut();
    }
    const bool has_offset = (flags & 0x0200U) != 0;
    return !has_offset || (w.left() >= 2 && w.skip(std::size_t{2} + w.be16(0))) ? layer::ppp : w.cut();
}

}  // namespace flowcensus::packet::headers
