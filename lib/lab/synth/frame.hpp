#pragma once

#include <cstddef>
#include <cstdint>

#include "probe/packet/segment.hpp"

namespace flowcensus::synth {

/// The two ends of a flow. Hosts are numbered within 198.18.0.0/15 (RFC 2544) or 2001:db8::/32 (RFC 3849).
struct endpoints {
    std::uint16_t client;
    std::uint16_t server;
    std::uint16_t client_port;
    std::uint16_t server_port;
    bool ipv6;
};

/// Ethernet, IPv6 and TCP.
inline constexpr std::size_t longest_headers = 74;

/// Writes the headers of an Ethernet frame with correct checksums, and returns its length with any padding.
/// `frame` has room for longest_headers and then the payload, which must be zeros already.
std::uint32_t write_frame(std::uint8_t* frame, const endpoints& ends, const packet::tcp_fields& tcp);

}  // namespace flowcensus::synth
