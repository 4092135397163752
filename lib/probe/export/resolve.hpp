#pragma once

#include <sys/socket.h>

#include <string>
#include <vector>

#include "base/text/endpoint.hpp"

namespace flowcensus::exporting {

struct socket_address {
    sockaddr_storage storage{};
    socklen_t length = 0;

    [[nodiscard]] const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&storage); }
    /// The address as numbers, without its port.
    [[nodiscard]] std::string host() const;
};

/// The distinct addresses of `where`, best first. It may wait for DNS. Throws std::runtime_error if there are none.
std::vector<socket_address> resolve(const text::endpoint& where);

}  // namespace flowcensus::exporting
