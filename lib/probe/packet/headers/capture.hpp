#pragma once

#include <algorithm>

#include "probe/packet/erf.hpp"
#include "probe/packet/headers/ethernet.hpp"

/// What firewalls, drivers and capture cards put before a packet to say where they saw it.
namespace flowcensus::packet::headers {

/// Steps over `length` bytes, which a frame of link type `link` follows.
inline layer wrapped_link(walk& w, std::size_t length, std::uint32_t link) {
    w.type = static_cast<std::uint16_t>(link);
    return w.skip(length) ? layer::link : w.cut();
}

/// Each system has its own number for IPv6.
inline layer by_address_family(walk& w, std::uint32_t family) {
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
                                                              : w.stop(verdict::not_ip, link_level);
    }
}

/// Linux's netfilter log: a family, then attributes in the byte order of the machine that captured them.
inline layer nflog(walk& w) {
    if (w.left() < 8) {
        return w.cut();
    }
    const std::uint8_t family = w.at[0];
    const bool big_endian = w.at[6] == 0;  // The first attribute's type is a small number.
    const auto half = [&](std::size_t offset) { return big_endian ? w.be16(offset) : w.raw<std::uint16_t>(offset); };
    w.at += 4;
    for (int attributes = 0; attributes < max_headers && w.left() >= 8; ++attributes) {
        const std::size_t length = half(0);
        const std::uint16_t type = half(2);
        if (length < 4) {
            return w.stop(verdict::malformed);
        }
        if (type == 9) {  // The packet. A bridge logs every protocol under a family of its own.
            w.at += 4;
            return by_address_family(w, w.version() == 4 || w.version() == 6 ? 2 : family);
        }
        if (type == 1 || (type >= 4 && type <= 7)) {  // The hook, and the interfaces.
            w.note_path(w.be32(4));
        }
        if (!w.skip((length + 3) / 4 * 4)) {
            break;
        }
    }
    return w.cut();
}

/// The log of BSD's packet filter. Its length leaves out the padding.
inline layer pflog(walk& w) {
    constexpr std::size_t direction_at = 60;
    if (w.left() < 20) {
        return w.cut();
    }
    const std::size_t length = (w.at[0] + std::size_t{3}) / 4 * 4;
    if (length < 20) {
        return w.stop(verdict::malformed);
    }
    const std::uint8_t family = w.at[1];
    w.note_path(w.raw<std::uint64_t>(4));  // The interface's name.
    w.note_path(std::min(length, w.left()) > direction_at ? w.at[direction_at] : 0);
    return w.skip(length) ? by_address_family(w, family) : w.cut();
}

/// Apple's: its own length, a record type, a link type, the interface's name and flags, all little-endian.
inline layer pktap(walk& w) {
    constexpr std::size_t through_flags = 40;
    if (w.left() < through_flags) {
        return w.cut();
    }
    if (w.raw<std::uint32_t>(0) < through_flags) {
        return w.stop(verdict::malformed);
    }
    if (w.raw<std::uint32_t>(4) != 1) {
        return w.stop(verdict::not_ip, link_level);
    }
    w.note_path(w.raw<std::uint64_t>(12));
    w.note_path(w.at[36] & 3U);  // In or out.
    return wrapped_link(w, w.raw<std::uint32_t>(0), w.raw<std::uint32_t>(8));
}

/// Radiotap and PPI both give their length in their third and fourth bytes. Only PPI names what follows.
inline layer radio_header(walk& w, bool names_link) {
    constexpr std::uint32_t wifi_link = 105;
    if (w.left() < 8) {
        return w.cut();
    }
    const std::size_t length = w.raw<std::uint16_t>(2);
    return length < 8 ? w.stop(verdict::malformed)
                      : wrapped_link(w, length, names_link ? w.raw<std::uint32_t>(4) : wifi_link);
}

/// Junos's: "MGC" and flags, any extensions, and then a frame, or a protocol number where the frame's header is gone.
inline layer juniper_ethernet(walk& w) {
    if (w.left() < 6) {
        return w.cut();
    }
    if (w.be32(0) >> 8U != 0x4d4743) {
        return w.stop(verdict::malformed);
    }
    const std::uint8_t flags = w.at[3];
    w.note_path(flags);
    if (!w.skip((flags & 0x80U) != 0 ? std::size_t{6} + w.be16(4) : 4) || w.left() < 4) {
        return w.cut();
    }
    if ((flags & 2U) == 0) {
        return layer::ethernet;
    }
    const std::uint32_t protocol = std::min(w.be32(0), w.raw<std::uint32_t>(0));
    w.at += 4;
    switch (protocol) {
        case 2:  // IPv4 and IPv6, each also after the last label is popped.
        case 3:
        case 6:
        case 7:
            return layer::ipv4;
        case 4:
        case 5:
        case 8:
            return layer::mpls;
        default:
            return w.stop(verdict::not_ip, link_level);
    }
}

/// An ERF record as a packet of a pcap or pcapng file, or one whose frame is of a kind that is not decoded.
inline layer erf_record(walk& w) {
    if (w.left() < erf::header_size) {
        return w.cut();
    }
    const erf::record_type type = erf::type_of(w.at[8]);
    if (!type.is_packet) {
        return w.stop(verdict::not_ip, link_level);
    }
    const auto link = static_cast<std::uint16_t>(type.link);
    w.note_path(w.at[9] & 3U);  // The card's port.
    return type.link == erf::whole_record ? w.stop(verdict::unsupported_link, link)
                                          : wrapped_link(w, erf::frame_offset({w.at, w.end}), link);
}

}  // namespace flowcensus::packet::headers
