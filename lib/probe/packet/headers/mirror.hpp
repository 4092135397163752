#pragma once

#include "probe/packet/headers/link.hpp"

/// What switches, routers and access points put before the frames that they send on over UDP. At least eight bytes
/// are left when each is called.
namespace flowcensus::packet::headers {

/// The TaZmen Sniffer Protocol, as MikroTik's routers send it: a version, a type, the kind of frame, and tags.
inline layer tzsp(walk& w) {
    const std::uint16_t kind = w.be16(2);
    if (w.at[0] != 1 || w.at[1] > 1 || (kind != 1 && kind != 18)) {
        return w.stop(verdict::udp);
    }
    w.at += 4;
    constexpr std::uint8_t padding = 0;
    constexpr std::uint8_t last = 1;
    for (int tags = 0; tags < max_headers; ++tags) {
        if (w.left() < 2) {
            return w.cut();
        }
        const std::uint8_t tag = w.at[0];
        if (!w.skip(tag == padding || tag == last ? 1 : std::size_t{2} + w.at[1])) {
            return w.cut();
        }
        if (tag == last) {
            return kind == 1 ? layer::ethernet : layer::wifi;
        }
    }
    return w.stop(verdict::too_deep);
}

/// CAPWAP's data channel (RFC 5415). Keep-alives, and all that DTLS protects, are plain UDP.
inline layer capwap(walk& w) {
    const std::uint32_t word = w.be32(0);
    const std::size_t length = (word >> 19U & 0x1fU) * std::size_t{4};
    if (w.at[0] != 0 || length < 8 || (word & 0x08U) != 0) {
        return w.stop(verdict::udp);
    }
    if ((word & 0x80U) != 0 && w.be16(6) >> 3U != 0) {
        return w.stop(verdict::fragment);
    }
    if (!w.skip(length)) {
        return w.cut();
    }
    return (word & 0x100U) != 0 ? layer::wifi : layer::ethernet;
}

/// HP's encapsulated remote mirroring.
inline layer hp_erm(walk& w) {
    return w.skip(12) ? layer::ethernet : w.cut();
}

/// Juniper's packet mirror: a mirror id and a session id, then IP or PPP.
inline layer juniper_mirror(walk& w) {
    w.note_tunnel(w.be32(4));
    w.at += 8;
    if (w.left() == 0 || w.version() == 4 || w.version() == 6) {
        return layer::ipv4;
    }
    return w.at[0] == 0xff ? layer::ppp : w.stop(verdict::udp);
}

}  // namespace flowcensus::packet::headers
