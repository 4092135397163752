#pragma once

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <string>
#include <vector>

/// Packets built from the inside out.
namespace flowcensus::packet::build {

using bytes = std::vector<std::uint8_t>;

inline bytes operator+(bytes front, const bytes& back) {
    front.insert(front.end(), back.begin(), back.end());
    return front;
}

inline bytes be16(std::size_t value) {
    return {static_cast<std::uint8_t>(value >> 8U), static_cast<std::uint8_t>(value)};
}
inline bytes be32(std::size_t value) {
    return be16(value >> 16U) + be16(value);
}
inline bytes zeros(std::size_t count) {
    return bytes(count);  // NOLINT(modernize-return-braced-init-list)
}

/// Some bytes, and the EtherType that announces them.
struct typed {
    std::uint16_t type;
    bytes body;
};

inline bytes tcp(std::size_t payload = 0, std::size_t option_words = 0, std::uint8_t flags = 0x02) {
    return be16(40000) + be16(443) + be32(0x01020304) + be32(0x05060708) + be16((5 + option_words) << 12U | flags) +
           be16(0xffff) + be16(0xbeef) + zeros(2 + 4 * option_words + payload);
}

inline typed ipv4(std::uint8_t protocol, const bytes& body, std::uint8_t host = 1, std::size_t option_words = 0) {
    return {0x0800, be16((0x45 + option_words) << 8U) + be16(20 + 4 * option_words + body.size()) + be16(0x1234) +
                        bytes{0x40, 0, 64, protocol, 0, 0, 198, 18, 0, host, 198, 19, 0, host} +
                        zeros(4 * option_words) + body};
}

inline typed ipv6(std::uint8_t protocol, const bytes& body, std::uint8_t host = 1) {
    const auto address = [&](std::size_t site) { return be32(0x20010db8) + be16(site) + zeros(9) + bytes{host}; };
    return {0x86dd, be32(0x60000000) + be16(body.size()) + bytes{protocol, 64} + address(1) + address(2) + body};
}

/// `packet` with a 16-bit field overwritten.
inline typed with_field(typed packet, std::size_t offset, std::size_t value) {
    packet.body[offset] = be16(value)[0];
    packet.body[offset + 1] = be16(value)[1];
    return packet;
}

inline bytes ethernet(const typed& p, std::uint8_t first_byte = 2) {
    return bytes{first_byte, 0x1b, 0x21, 0, 0, 2, 2, 0, 0, 0, 0, 1} + be16(p.type) + p.body;
}

inline typed vlan(const typed& p, std::size_t id = 5, std::uint16_t type = 0x8100) {
    return {type, be16(id) + be16(p.type) + p.body};
}

inline typed mpls(const bytes& body) {
    return {0x8847, be32(100U << 12U | 64U) + be32(200U << 12U | 0x140U) + body};
}

inline bytes udp(std::size_t port, const bytes& body, std::size_t source_port = 50000) {
    return be16(source_port) + be16(port) + be16(8 + body.size()) + zeros(2) + body;
}

inline bytes vxlan(const typed& p, std::size_t network = 42) {
    return be32(0x08000000) + be32(network << 8U) + ethernet(p);
}

inline typed outer(std::uint8_t protocol, const bytes& body) {
    return ipv4(protocol, body, 200);
}

inline typed gre(std::size_t flags, std::size_t type, const bytes& rest) {
    return outer(47, be16(flags) + be16(type) + rest);
}

inline bytes ppp(const typed& p) {
    return be16(p.type == 0x0800 ? 0x21 : 0x57) + p.body;
}

inline typed gtp(std::uint8_t flags, const bytes& rest) {
    return outer(17, udp(2152, bytes{flags, 255} + be16(rest.size()) + be32(77) + rest));
}

/// An 802.11 data frame. `more` is what the frame control adds to the header, and anything else before SNAP.
inline bytes wifi(const typed& p, std::size_t control = 0x0801, std::size_t more = 0) {
    return be16(control) + zeros(22 + more) + be32(0xaaaa0300) + be32(p.type) + p.body;
}

/// A tag of `fields` before the packet's own EtherType.
inline typed tagged(std::uint16_t type, const bytes& fields, const typed& p) {
    return {type, fields + be16(p.type) + p.body};
}

struct wrapper {
    std::string name;
    bool needs_ip;  ///< It carries IP alone, not any EtherType.
    std::function<typed(const typed&)> wrap;
};

inline const std::vector<wrapper>& wrappers() {
    using in = const typed&;
    const auto protocol = [](in p) -> std::uint8_t { return p.type == 0x0800 ? 4 : 41; };
    static const std::vector<wrapper> all{
        {"802.1Q", false, [](in p) { return vlan(p); }},
        {"802.1ad", false, [](in p) { return vlan(p, 6, 0x88a8); }},
        {"old QinQ", false, [](in p) { return vlan(p, 7, 0x9100); }},
        {"802.1ah", false,
         [](in p) {
             return typed{0x88e7, be32(9) + ethernet(p)};
         }},
        {"VN-Tag", false,
         [](in p) {
             return typed{0x8926, zeros(4) + be16(p.type) + p.body};
         }},
        {"E-Tag", false,
         [](in p) {
             return typed{0x893f, zeros(6) + be16(p.type) + p.body};
         }},
        {"MPLS", true, [](in p) { return mpls(p.body); }},
        {"pseudowire", false, [](in p) { return mpls(zeros(4) + ethernet(p)); }},
        {"bare pseudowire", true, [](in p) { return mpls(ethernet(p)); }},
        {"bare pseudowire like IPv4", true, [](in p) { return mpls(ethernet(p, 0x48)); }},
        {"bare pseudowire like IPv6", true, [](in p) { return mpls(ethernet(vlan(p), 0x6c)); }},
        {"PPPoE", true,
         [](in p) {
             return typed{0x8864, be32(0x11000001) + be16(ppp(p).size()) + ppp(p)};
         }},
        {"in IPv4", true, [=](in p) { return outer(protocol(p), p.body); }},
        {"in IPv6", true, [=](in p) { return ipv6(protocol(p), p.body, 200); }},
        {"SRv6", false,
         [](in p) {
             return ipv6(43, bytes{143, 2, 4} + zeros(21) + ethernet(p), 200);
         }},
        {"EtherIP", false, [](in p) { return outer(97, be16(0x3000) + ethernet(p)); }},
        {"MPLS in IP", true, [](in p) { return outer(137, mpls(p.body).body); }},
        {"MPLS in UDP", true, [](in p) { return outer(17, udp(6635, mpls(p.body).body)); }},
        {"GRE", false, [](in p) { return gre(0, p.type, p.body); }},
        {"GRE with every field", false, [](in p) { return gre(0xb000, p.type, zeros(12) + p.body); }},
        {"GRE with routes", false, [](in p) { return gre(0x4000, p.type, zeros(4) + be32(4) + zeros(8) + p.body); }},
        {"NVGRE", false, [](in p) { return gre(0x2000, 0x6558, be32(0x500) + ethernet(p)); }},
        {"PPTP", true, [](in p) { return gre(0x3081, 0x880b, zeros(12) + be16(0xff03) + ppp(p)); }},
        {"WCCP", true, [](in p) { return gre(0, 0x883e, zeros(4) + p.body); }},
        {"GRE in UDP", false, [](in p) { return outer(17, udp(4754, be32(p.type) + p.body)); }},
        {"ERSPAN I", false, [](in p) { return gre(0, 0x88be, ethernet(p)); }},
        {"ERSPAN II", false,
         [](in p) { return gre(0x1000, 0x88be, zeros(4) + be32(1U << 28U) + zeros(4) + ethernet(p)); }},
        {"ERSPAN III", false,
         [](in p) { return gre(0x1000, 0x22eb, zeros(4) + be32(2U << 28U) + zeros(8) + ethernet(p)); }},
        {"ERSPAN III of IP, with a platform header", true,
         [](in p) { return gre(0, 0x22eb, be32(2U << 28U) + zeros(6) + be16(0x0801) + zeros(8) + p.body); }},
        {"VXLAN", false, [](in p) { return outer(17, udp(4789, vxlan(p))); }},
        {"VXLAN on Linux's port, over IPv6", false, [](in p) { return ipv6(17, udp(8472, vxlan(p)), 200); }},
        {"VXLAN by its source port", false, [](in p) { return outer(17, udp(50000, vxlan(p), 4789)); }},
        {"VXLAN-GPE", true, [](in p) { return outer(17, udp(4790, be32(0x0c000001) + zeros(4) + p.body)); }},
        {"Geneve", false, [](in p) { return outer(17, udp(6081, be32(0x3f006558) + zeros(256) + ethernet(p))); }},
        {"GTP-U", true, [](in p) { return gtp(0x30, p.body); }},
        {"GTP-U with a sequence number", true, [](in p) { return gtp(0x32, be32(0x85) + p.body); }},
        {"GTP-U with extensions", true,
         [](in p) { return gtp(0x34, be32(0x85) + be32(0x01000040) + bytes{2} + zeros(7) + p.body); }},
        {"FabricPath", false,
         [](in p) {
             return typed{0x8903, be16(0x60) + ethernet(p)};
         }},
        {"TTag", false, [](in p) { return tagged(0x8988, zeros(6), p); }},
        {"Cisco metadata", false, [](in p) { return tagged(0x8909, be32(0x01010001) + be16(17), p); }},
        {"Arista, 64 bits", false, [](in p) { return tagged(0xd28b, be32(0x00010110) + zeros(8), p); }},
        {"Arista, 48 bits", false, [](in p) { return tagged(0xd28b, be32(0x00010020) + zeros(6), p); }},
        {"MACsec", false, [](in p) { return tagged(0x88e5, be16(0x4000) + be32(1), p); }},
        {"MACsec with a channel", false, [](in p) { return tagged(0x88e5, be16(0x2100) + zeros(12), p); }},
        {"TZSP", false,
         [](in p) {
             return outer(17, udp(37008, be32(0x01000001) + bytes{0, 10, 2, 1, 1, 1} + ethernet(p)));
         }},
        {"TZSP of 802.11", false, [](in p) { return outer(17, udp(37008, be32(0x01000012) + bytes{1} + wifi(p))); }},
        {"L2TP", true, [](in p) { return outer(17, udp(1701, be16(2) + be32(9) + be16(0xff03) + ppp(p))); }},
        {"L2TP with every field", true,
         [](in p) { return outer(17, udp(1701, be16(0x4a02) + zeros(10) + be16(3) + zeros(3) + ppp(p))); }},
        {"L2TPv3 with a cookie", true,
         [](in p) { return outer(17, udp(1701, be32(0x00030000) + be32(9) + zeros(12) + ethernet(p))); }},
        {"L2TPv3 in IP", true, [](in p) { return outer(115, be32(9) + ethernet(p)); }},
        {"L2TPv3 of PPP", true, [](in p) { return outer(115, be32(9) + zeros(4) + be16(0xff03) + ppp(p)); }},
        {"CAPWAP", false, [](in p) { return outer(17, udp(5247, be32(0x00104200) + zeros(4) + ethernet(p))); }},
        {"CAPWAP of Cisco's 802.11, from the controller", false,
         [](in p) { return outer(17, udp(50000, be32(0x00204320) + zeros(12) + wifi(p, 0x0208), 5247)); }},
        {"Aruba GRE", false, [](in p) { return gre(0x2000, 0x8310, zeros(4) + wifi(p, 0x8801, 2)); }},
    };
    return all;
}

}  // namespace flowcensus::packet::build
