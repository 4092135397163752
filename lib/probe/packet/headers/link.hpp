#pragma once

#include <algorithm>

#include "probe/packet/headers/capture.hpp"
#include "probe/packet/headers/ethernet.hpp"

namespace flowcensus::packet::headers {

/// The protocol field of a cooked header is an EtherType, apart from Linux's own small numbers.
inline layer cooked(walk& w, std::size_t length, std::size_t offset) {
    if (w.left() < length) {
        return w.cut();
    }
    const std::uint16_t protocol = w.be16(offset);
    // The interface and the direction, and as much of the address as Ethernet fills.
    w.note_path(w.raw<std::uint64_t>(offset == 0 ? 4 : 0));
    w.note_path(w.raw<std::uint32_t>(offset == 0 ? 14 : 8));
    w.at += length;
    return protocol == 3 ? layer::ethernet : by_ether_type(w, protocol);
}

/// An address family, in the byte order of the machine that captured it.
inline layer loopback(walk& w) {
    if (w.left() < 4) {
        return w.cut();
    }
    const std::uint32_t family = std::min(w.be32(0), w.raw<std::uint32_t>(0));
    w.at += 4;
    return by_address_family(w, family);
}

inline layer cisco_hdlc(walk& w) {
    return typed_header(w, 4, 2);
}

/// Serial links labelled as PPP may carry Cisco's framing, which its two addresses give away.
inline layer serial(walk& w) {
    return w.left() >= 1 && (w.at[0] == 0x0f || w.at[0] == 0x8f) ? cisco_hdlc(w) : layer::ppp;
}

/// The links that nearly all captures have. The numbers are those of tcpdump.org's registry of link types.
inline layer first_header(walk& w, link_type link) {
    if (link == link_type::ethernet) [[likely]] {
        return ethernet(w);
    }
    w.type = static_cast<std::uint16_t>(link);
    switch (w.type) {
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
        default:
            return layer::link;
    }
}

inline layer link_header(walk& w) {
    const std::uint16_t number = w.type;
    switch (number) {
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
        case 105:  // IEEE802_11
            return layer::wifi;
        case 127:  // IEEE802_11_RADIOTAP
        case 192:  // PPI
            return radio_header(w, number == 192);
        case 117:  // PFLOG
            return pflog(w);
        case 178:  // JUNIPER_ETHER
            return juniper_ethernet(w);
        case 197:  // ERF
            return erf_record(w);
        case 239:  // NFLOG
            return nflog(w);
        case 242:  // IPOIB: two addresses of 20 bytes, and RFC 4391's header.
            return typed_header(w, 44, 40);
        case 149:  // What macOS writes for PKTAP
        case 258:  // PKTAP
            return pktap(w);
        default:
            break;
    }
    const layer next = first_header(w, link_type{number});
    return next == layer::link ? w.stop(verdict::unsupported_link, number) : next;
}

}  // namespace flowcensus::packet::headers
