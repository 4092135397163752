#pragma once

#include <arpa/inet.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <string>
#include <system_error>
#include <utility>

namespace flowcensus::exporting {

/// A test's own socket on 127.0.0.1.
class loopback_socket {
public:
    /// Bound to `port`, or to a free one. Until listen(), a stream socket holds its port and refuses connections.
    static loopback_socket bound(int type, std::uint16_t port = 0) {
        loopback_socket made(socket(AF_INET, type, 0));
        const sockaddr_in address = address_of(port);
        succeed(bind(made.fd_, reinterpret_cast<const sockaddr*>(&address), sizeof address));
        return made;
    }

    static loopback_socket connected(std::uint16_t port) {
        loopback_socket made(socket(AF_INET, SOCK_STREAM, 0));
        made.connect_to(port);
        return made;
    }

    loopback_socket(loopback_socket&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
    ~loopback_socket() {
        if (fd_ >= 0) {
            close(fd_);
        }
    }

    [[nodiscard]] std::uint16_t port() const {
        sockaddr_in address{};
        socklen_t length = sizeof address;
        getsockname(fd_, reinterpret_cast<sockaddr*>(&address), &length);
        return ntohs(address.sin_port);
    }
    [[nodiscard]] std::string endpoint() const { return "127.0.0.1:" + std::to_string(port()); }

    void connect_to(std::uint16_t port) const {
        const sockaddr_in address = address_of(port);
        succeed(connect(fd_, reinterpret_cast<const sockaddr*>(&address), sizeof address));
    }
    /// A datagram socket that is connected to itself keeps its port, and refuses everybody else.
    void refuse_datagrams() const { connect_to(port()); }
    void accept_datagrams() const {
        const sockaddr none{AF_UNSPEC, {}};
        succeed(connect(fd_, &none, sizeof none));
    }

    void listen() const { succeed(::listen(fd_, 8)); }
    [[nodiscard]] loopback_socket accept() const {
        await();
        return loopback_socket(::accept(fd_, nullptr, nullptr));
    }

    void send(const std::string& bytes) const { succeed(::send(fd_, bytes.data(), bytes.size(), MSG_NOSIGNAL)); }
    /// One datagram, or the next part of a stream; empty at its end.
    [[nodiscard]] std::string receive() const {
        await();
        std::string bytes(1U << 16U, '\0');
        bytes.resize(succeed(recv(fd_, bytes.data(), bytes.size(), 0)));
        return bytes;
    }

private:
    explicit loopback_socket(int fd) : fd_(static_cast<int>(succeed(fd))) {}

    static sockaddr_in address_of(std::uint16_t port) { return {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}}; }
    static ssize_t succeed(ssize_t result) {
        if (result < 0) {
            throw std::system_error(errno, std::generic_category());
        }
        return result;
    }
    void await() const {
        pollfd state{fd_, POLLIN, 0};
        if (poll(&state, 1, 30'000) != 1) {
            throw std::runtime_error("nothing arrived");
        }
    }

    int fd_;
};

}  // namespace flowcensus::exporting
