#pragma once

#include <cstdint>
#include <string>
#include <string_view>

/// Network addresses as people type them. Nothing is resolved. `what` opens the usage_error, as in quantity.hpp.
namespace flowcensus::text {

struct endpoint {
    std::string host;  ///< A name or an address; IPv6 without its brackets.
    std::uint16_t port = 0;

    friend bool operator==(const endpoint&, const endpoint&) = default;
};

/// HOST:PORT, or [IPV6]:PORT. The host must be given, and the port is from 1 to 65535.
endpoint parse_endpoint(std::string_view typed, std::string_view what);

/// The form that parse_endpoint() reads.
std::string to_string(const endpoint& where);

enum class transport : std::uint8_t { udp, tcp };

struct transport_endpoint {
    transport over = transport::udp;
    endpoint where;
};

/// udp://HOST:PORT or tcp://HOST:PORT.
transport_endpoint parse_transport_endpoint(std::string_view typed, std::string_view what);

std::string to_string(const transport_endpoint& target);

}  // namespace flowcensus::text
