#pragma once

#include <algorithm>

#include "probe/packet/headers/walk.hpp"

namespace flowcensus::packet::headers {

inline constexpr std::uint8_t ip_hop_by_hop = 0;
inline constexpr std::uint8_t ip_tcp = 6;
inline constexpr std::uint8_t ip_udp = 17;
inline constexpr std::uint8_t ip_routing = 43;
inline constexpr std::uint8_t ip_fragment = 44;
inline constexpr std::uint8_t ip_gre = 47;
inline constexpr std::uint8_t ip_authentication = 51;
inline constexpr std::uint8_t ip_destination = 60;
inline constexpr std::uint8_t ip_l2tp = 115;
inline constexpr std::uint8_t ip_shim6 = 140;

inline bool in_ipv6(const walk& w) {
    return w.ip[0] >> 4U == 6;
}

/// The last four bytes of its address tell one switch's mirror from another's.
inline void note_tunnel_source(walk& w) {
    std::uint32_t address = 0;
    std::memcpy(&address, w.ip + (in_ipv6(w) ? 20 : 12), sizeof address);
    w.note_path(address);
}

inline layer by_tunnel_protocol(walk& w, std::uint8_t protocol) {
    note_tunnel_source(w);
    switch (protocol) {
        case ip_l2tp:
            return layer::l2tp;
        case ip_gre:
            return layer::gre;
        case 4:
            return layer::ipv4;
        case 41:
            return layer::ipv6;
        case 97:  // EtherIP, RFC 3378
            return w.skip(2) ? layer::ethernet : w.cut();
        case 137:  // RFC 4023
            return layer::mpls;
        case 143:  // RFC 8986
            return layer::ethernet;
        default:
            return w.stop(verdict::not_tcp, protocol);
    }
}

inline layer by_ip_protocol(walk& w, std::uint8_t protocol) {
    if (protocol == ip_tcp) [[likely]] {
        return layer::tcp;
    }
    if (protocol == ip_udp) {
        return layer::udp;
    }
    const bool ipv6_extension = protocol == ip_hop_by_hop || protocol == ip_routing || protocol == ip_fragment ||
                                protocol == ip_destination || protocol == ip_shim6;
    if (protocol == ip_authentication || (ipv6_extension && in_ipv6(w))) {
        w.type = protocol;
        return layer::ip_extension;
    }
    return w.options->tunnels ? by_tunnel_protocol(w, protocol) : w.stop(verdict::not_tcp, protocol);
}

/// Makes the header at `at` the innermost, and leaves any padding or trailer behind its packet out of sight.
inline void enter_ip(walk& w, std::size_t length) {
    w.ip = w.at;
    w.ip_length = length;
    w.end = w.at + std::min(length, w.left());
}

/// Also takes the headers that are only known to be IP, and passes on those of version 6.
inline layer ipv4(walk& w) {
    if (w.left() < 20) {
        return w.cut();
    }
    if (w.version() != 4) [[unlikely]] {
        return w.version() == 6 ? layer::ipv6 : w.stop(verdict::malformed);
    }
    const std::size_t header = (w.at[0] & 0xfU) * std::size_t{4};
    const std::size_t stated = w.be16(2);
    if (header < 20 || (stated != 0 && stated < header)) {
        return w.stop(verdict::malformed);
    }
    if ((w.be16(6) & 0x1fffU) != 0) {
        return w.stop(verdict::fragment);
    }
    const std::uint8_t protocol = w.at[9];
    // A segment captured before the NIC splits it may leave its length at 0, and must if it is over 64 KiB.
    enter_ip(w, stated != 0 ? stated : w.left());
    return w.skip(header) ? by_ip_protocol(w, protocol) : w.cut();
}

/// The length of an IPv6 packet that states none: from its jumbo option (RFC 2675), or else from the capture.
inline std::size_t unstated_ipv6_length(const walk& w) {
    if (w.at[6] == ip_hop_by_hop && w.left() >= 48) {
        const std::size_t options_end = std::min(w.left(), 48 + w.at[41] * std::size_t{8});
        for (std::size_t i = 42; i + 6 <= options_end; i += w.at[i] == 0 ? 1 : 2 + w.at[i + 1]) {
            if (w.be16(i) == 0xc204) {
                return std::size_t{40} + w.be32(i + 2);
            }
        }
    }
    return w.left();
}

inline layer ipv6(walk& w) {
    if (w.left() < 40) {
        return w.cut();
    }
    if (w.version() != 6) {
        return w.stop(verdict::malformed);
    }
    const std::size_t stated = w.be16(4);
    const std::uint8_t protocol = w.at[6];
    enter_ip(w, stated != 0 ? 40 + stated : unstated_ipv6_length(w));
    w.at += 40;
    return by_ip_protocol(w, protocol);
}

/// An IPv6 extension header (RFC 8200), or an authentication header (RFC 4302) in either version.
inline layer ip_extension(walk& w) {
    if (w.left() < 8) {
        return w.cut();
    }
    std::size_t length = 8;
    if (w.type != ip_fragment) {
        length += w.at[1] * std::size_t{w.type == ip_authentication ? 4U : 8U};
    } else if ((w.be16(2) & 0xfff8U) != 0) {
        return w.stop(verdict::fragment);
    }
    const std::uint8_t protocol = w.at[0];
    return w.skip(length) ? by_ip_protocol(w, protocol) : w.cut();
}

}  // namespace flowcensus::packet::headers
