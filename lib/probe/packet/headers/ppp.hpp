#pragma once

#include "probe/packet/headers/ethernet.hpp"

namespace flowcensus::packet::headers {

/// RFC 1661. The address and control bytes may be left out, and an odd first byte is a whole protocol number.
inline layer ppp(walk& w) {
    if (w.left() >= 2 && w.be16(0) == 0xff03) {
        w.at += 2;
    }
    if (w.left() < 2) {
        return w.cut();
    }
    const bool compressed = (w.at[0] & 1U) != 0;
    const std::uint16_t protocol = compressed ? w.at[0] : w.be16(0);
    w.at += compressed ? 1 : 2;
    switch (protocol) {
        case 0x0021:
            return layer::ipv4;
        case 0x0057:
            return layer::ipv6;
        case 0x0281:
        case 0x0283:
            return layer::mpls;
        default:
            return w.stop(verdict::not_ip, ether_ppp);
    }
}

/// RFC 2516. Only code 0 carries a session's data.
inline layer pppoe(walk& w) {
    if (w.left() < 6) {
        return w.cut();
    }
    const bool session = w.at[1] == 0;
    w.at += 6;
    return session ? layer::ppp : w.stop(verdict::not_ip, ether_pppoe);
}

}  // namespace flowcensus::packet::headers
