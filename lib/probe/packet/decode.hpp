#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "probe/packet/burst.hpp"
#include "probe/packet/segment.hpp"

namespace flowcensus::packet {

/// The most headers that are opened in one frame, TCP's included. Each VLAN tag, MPLS label and IP extension is one.
inline constexpr int max_headers = 64;

struct decode_options {
    bool tunnels = true;         ///< Open IP tunnels. VLAN tags, MPLS and PPPoE are always passed through.
    bool vlan_in_key = false;    ///< Put the VLAN id in the key's zone.
    bool tunnel_in_key = false;  ///< Put the tunnel's id in the key's zone.
};

enum class verdict : std::uint8_t {
    tcp,
    not_tcp,           ///< IP that holds no TCP. Detail: the IP protocol.
    not_ip,            ///< Detail: the EtherType, or the link's equivalent.
    unsupported_link,  ///< Detail: the link type.
    fragment,          ///< An IP fragment other than the first.
    truncated,         ///< The frame ends before the TCP flags.
    malformed,         ///< A header contradicts itself.
    too_deep,          ///< More layers than the decoder opens.
};

struct decoded {
    verdict what;
    std::uint16_t detail;  ///< As the verdict says. For tcp it is the TCP checksum, or 0 if that was not captured.
};

/// Finds the innermost TCP header, and fills all of `out` if the verdict is tcp. Reads nothing outside `frame`.
/// `out` is the caller's so that it can be a slot that is about to enter a ring.
decoded decode(std::span<const std::uint8_t> frame, link_type link, const decode_options& options,
               segment& out) noexcept;

[[nodiscard]] bool is_supported(link_type link);

/// For people: "UDP", "EtherType 0x0806 (ARP)", "link type 127 (802.11 radiotap)".
std::string describe(decoded outcome);

}  // namespace flowcensus::packet
