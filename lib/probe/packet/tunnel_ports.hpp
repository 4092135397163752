#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace flowcensus::packet {

/// The tunnels that run over UDP. Where two would open one packet, the stricter header comes first.
enum class udp_tunnel : std::uint8_t {
    none,
    geneve,
    gtp,
    gre,
    tzsp,
    capwap,
    l2tp,
    vxlan,
    vxlan_gpe,
    hp_erm,
    juniper,
    mpls,
};

/// In the order of udp_tunnel, from the one after `none`.
inline constexpr auto udp_tunnel_names = std::to_array<std::string_view>(
    {"geneve", "gtp", "gre", "tzsp", "capwap", "l2tp", "vxlan", "vxlan-gpe", "hp-erm", "juniper", "mpls"});
static_assert(udp_tunnel_names.size() == static_cast<std::size_t>(udp_tunnel::mpls));

/// An entry of input.tunnel_ports.
struct tunnel_port {
    udp_tunnel kind = udp_tunnel::none;
    std::uint16_t port = 0;

    friend bool operator==(const tunnel_port&, const tunnel_port&) = default;
};

inline std::string_view name_of(udp_tunnel kind) {
    return udp_tunnel_names[static_cast<std::size_t>(kind) - 1];
}

/// The tunnel that a port is opened as without being told.
constexpr udp_tunnel usual_tunnel_on(std::uint16_t port) {
    switch (port) {
        case 1701:
            return udp_tunnel::l2tp;
        case 2152:
            return udp_tunnel::gtp;
        case 4754:
            return udp_tunnel::gre;
        case 4789:
        case 8472:  // Linux's default, from before the assignment.
            return udp_tunnel::vxlan;
        case 4790:
            return udp_tunnel::vxlan_gpe;
        case 5247:
            return udp_tunnel::capwap;
        case 6081:
            return udp_tunnel::geneve;
        case 6635:
            return udp_tunnel::mpls;
        case 37008:
            return udp_tunnel::tzsp;
        default:
            return udp_tunnel::none;
    }
}

}  // namespace flowcensus::packet
