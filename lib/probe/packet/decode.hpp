#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "probe/packet/burst.hpp"
#include "probe/packet/segment.hpp"
#include "probe/packet/tunnel_ports.hpp"

namespace flowcensus::packet {

/// The most headers that are opened in one frame, TCP's included. Each VLAN tag, MPLS label and IP extension is one.
inline constexpr int max_headers = 64;

struct decode_options {
    bool tunnels = true;                    ///< Open IP tunnels. VLAN tags, MPLS and PPPoE are always passed through.
    bool vlan_in_key = false;               ///< Put the VLAN id in the key's zone.
    bool tunnel_in_key = false;             ///< Put the tunnel's id in the key's zone.
    std::vector<tunnel_port> tunnel_ports;  ///< Opened as well as the usual ports, and before them.
};

/// What UDP to or from `port` is opened as.
inline udp_tunnel tunnel_on(std::uint16_t port, const decode_options& options) {
    if (!options.tunnels) {
        return udp_tunnel::none;
    }
    for (const tunnel_port& given : options.tunnel_ports) {
        if (given.port == port) {
            return given.kind;
        }
    }
    return usual_tunnel_on(port);
}

enum class verdict : std::uint8_t {
    tcp,
    not_tcp,           ///< IP that holds neither TCP nor a whole UDP header. Detail: the IP protocol.
    not_ip,            ///< Detail: the EtherType, or the link's equivalent.
    unsupported_link,  ///< Detail: the link type.
    fragment,          ///< An IP fragment other than the first.
    truncated,         ///< The frame ends before the TCP flags.
    malformed,         ///< A header contradicts itself.
    too_deep,          ///< More layers than the decoder opens.
    udp,               ///< UDP that is not the outside of an opened tunnel.
};

/// Details of not_ip that no EtherType can equal.
inline constexpr std::uint16_t link_level = 0;
inline constexpr std::uint16_t encrypted_wifi = 1;

struct decoded {
    verdict what;
    std::uint16_t detail;         ///< As the verdict says.
    std::uint32_t transport = 0;  ///< For tcp and udp, where that header starts in the frame.

    friend bool operator==(const decoded&, const decoded&) = default;
};

/// Finds the innermost TCP or UDP header, and fills all of `out` if there is one. Reads nothing outside `frame`.
/// `out` is the caller's so that it can be a slot that is about to enter a ring.
decoded decode(std::span<const std::uint8_t> frame, link_type link, const decode_options& options,
               segment& out) noexcept;

/// A hash of where a TCP or UDP packet was seen: link addresses, interfaces, tags, tunnels and the hop count. It leaves
/// out all that changes from one packet to the next, such as a tunnel's sequence number or a switch's timestamp.
std::uint32_t path_of(std::span<const std::uint8_t> frame, link_type link, const decode_options& options) noexcept;

/// For a frame whose verdict is udp: the tunnel and port that would open it. If none would, its lower port alone.
tunnel_port service_of(std::span<const std::uint8_t> frame, link_type link, const decode_options& options) noexcept;

[[nodiscard]] bool is_supported(link_type link);

/// For people: "UDP", "EtherType 0x0806 (ARP)", "link type 10 (FDDI)".
std::string describe(decoded outcome);

/// Whether such packets may carry flows that were not read, as ESP may and ARP does not.
[[nodiscard]] bool may_hide_flows(decoded outcome);

}  // namespace flowcensus::packet
