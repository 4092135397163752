#pragma once

#include <algorithm>

#include "probe/packet/headers/ethernet.hpp"

namespace flowcensus::packet::headers {

/// The protocol field of a cooked header is an EtherType, apart from Linux's own small numbers.
inline layer cooked(walk& w, std::size_t length, std::size_t offset) {
    if (w.left() < length) {
        return w.cut();
    }
    const std::uint16_t protocol = w.be16(offset);
    w.at += length;
    return protocol == 3 ? layer::ethernet : by_ether_type(w, protocol);
}

/// An address family, in the byte order of the machine that captured it. Each system has its own number for IPv6.
inline layer loopback(walk& w) {
    if (w.left() < 4) {
        return w.cut();
    }
    const std::uint32_t family = std::min(w.be32(0), w.raw<std::uint32_t>(0));
    w.at += 4;
    switch (family) {
        case 2:
            return layer::ipv4;
        case 10:
        case 23:
        case 24:
        case 26:
        case 28:
        case 30:
            return layer::ipv6;
        default:
            return family > ether_longest && family <= 0xffff ? by_ether_type(w, static_cast<std::uint16_t>(family))
                                                              : w.stop(verdict::not_ip, 0);
    }
}

inline layer cisco_hdlc(walk& w) {
    return typed_header(w, 4, 2);
}

/// Serial links labelled as PPP may carry Cisco's framing, which its two addresses give away.
inline layer serial(walk& w) {
    return w.left() >= 1 && (w.at[0] == 0x0f || w.at[0] == 0x8f) ? cisco_hdlc(w) : layer::ppp;
}

/// The first header of a frame. The numbers are those of tcpdump.org's registry of link types.
inline layer link_header(walk& w, link_type link) {
    if (link == link_type::ethernet) [[likely]] {
        return ethernet(w);
    }
    const auto number = static_cast<std::uint16_t>(link);
    switch (number) {
        case 113:  // LINUX_SLL
            return cooked(w, 16, 14);
        case 276:  // LINUX_SLL2
            return cooked(w, 20, 0);
        case 12:   // DLT_RAW on most systems
        case 14:   // DLT_RAW on OpenBSD
        case 101:  // RAW
        case 228:  // IPV4
        case 229:  // IPV6
            return layer::ipv4;
        case 0:    // NULL
        case 108:  // LOOP
            return loopback(w);
        case 9:   // PPP
        case 50:  // PPP_HDLC
            return serial(w);
        case 204:  // PPP_WITH_DIR
            return w.skip(1) ? serial(w) : w.cut();
        case 51:  // PPP_ETHER
            return layer::pppoe;
        case 104:  // C_HDLC
        case 112:  // NetBSD's HDLC
            return cisco_hdlc(w);
        case 205:  // C_HDLC_WITH_DIR
            return w.skip(1) ? cisco_hdlc(w) : w.cut();
        default:
            return w.stop(verdict::unsupported_link, number);
    }
}

}  // namespace flowcensus::packet::headers
