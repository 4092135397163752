#include "probe/export/resolve.hpp"

#include <fmt/core.h>
#include <netdb.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>
#include <stdexcept>

#include "base/text/text_file.hpp"

namespace flowcensus::exporting {

std::string socket_address::host() const {
    std::array<char, NI_MAXHOST> name{};
    getnameinfo(get(), length, name.data(), name.size(), nullptr, 0, NI_NUMERICHOST);
    return name.data();
}

std::vector<socket_address> resolve(const text::endpoint& where) {
    const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    addrinfo* first = nullptr;
    if (const int error = getaddrinfo(where.host.c_str(), std::to_string(where.port).c_str(), &hints, &first)) {
        throw std::runtime_error(
            fmt::format("cannot resolve \"{}\": {}", text::printable(where.host), gai_strerror(error)));
    }
    const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(first, freeaddrinfo);

    std::vector<socket_address> addresses;
    for (const addrinfo* entry = first; entry != nullptr; entry = entry->ai_next) {
        socket_address address{.length = entry->ai_addrlen};
        std::memcpy(&address.storage, entry->ai_addr, entry->ai_addrlen);
        const auto same = [&](const socket_address& known) { return known.host() == address.host(); };
        if (std::none_of(addresses.begin(), addresses.end(), same)) {
            addresses.push_back(address);
        }
    }
    return addresses;
}

}  // namespace flowcensus::exporting
