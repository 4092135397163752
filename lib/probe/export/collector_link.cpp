#include "probe/export/collector_link.hpp"

#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/ioctl.h>

#include <cerrno>
#include <future>
#include <system_error>
#include <thread>
#include <utility>

namespace flowcensus::exporting {
namespace {

/// How soon a wait notices a stop.
constexpr std::chrono::milliseconds wait_slice{20};
constexpr std::chrono::seconds connect_limit{5};
/// Data unacknowledged for this long means that the collector has gone without closing the connection.
constexpr std::chrono::milliseconds silence_limit{60'000};

[[noreturn]] void throw_socket_error(int code) {
    throw std::system_error(code, std::generic_category());
}

/// getaddrinfo() cannot be interrupted, so it runs on a thread that a stop leaves behind.
std::vector<socket_address> resolve_unless_stopped(const text::endpoint& where, const std::stop_token& stop) {
    std::packaged_task<std::vector<socket_address>()> lookup([where] { return resolve(where); });
    auto answer = lookup.get_future();
    std::thread thread(std::move(lookup));
    while (answer.wait_for(wait_slice) != std::future_status::ready) {
        if (stop.stop_requested()) {
            thread.detach();
            throw_socket_error(ECANCELED);
        }
    }
    thread.join();
    return answer.get();
}

void throw_pending_error(int socket) {
    int error = 0;
    socklen_t length = sizeof error;
    getsockopt(socket, SOL_SOCKET, SO_ERROR, &error, &length);
    if (error != 0) {
        throw_socket_error(error);
    }
}

}  // namespace

collector_link::collector_link(const text::transport_endpoint& target, unsigned attempt, std::stop_token stop,
                               receipt_function receipt)
    : tcp_(target.over == text::transport::tcp), stop_(std::move(stop)), receipt_(std::move(receipt)) {
    const std::vector<socket_address> addresses = resolve_unless_stopped(target.where, stop_);
    for (std::size_t tried = 1; socket_.get() < 0; ++tried) {
        try {
            connect_to(addresses[(attempt + tried - 1) % addresses.size()]);
        } catch (const std::system_error&) {
            socket_.reset(-1);
            if (tried == addresses.size()) {
                throw;
            }
        }
    }
}

collector_link::~collector_link() {
    if (!in_flight_.empty()) {
        // These records count as lost, so the kernel must not go on sending them.
        const linger reset{1, 0};
        setsockopt(socket_.get(), SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
    }
}

void collector_link::connect_to(const socket_address& address) {
    socket_.reset(
        socket(address.storage.ss_family, (tcp_ ? SOCK_STREAM : SOCK_DGRAM) | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (socket_.get() < 0) {
        throw_socket_error(errno);
    }
    if (tcp_) {
        const auto limit = static_cast<unsigned>(silence_limit.count());
        setsockopt(socket_.get(), IPPROTO_TCP, TCP_USER_TIMEOUT, &limit, sizeof limit);
    }
    if (connect(socket_.get(), address.get(), address.length) != 0 && errno != EINPROGRESS) {
        throw_socket_error(errno);
    }
    const auto deadline = std::chrono::steady_clock::now() + connect_limit;
    while (!writable()) {
        if (std::chrono::steady_clock::now() > deadline) {
            throw_socket_error(ETIMEDOUT);
        }
    }
    throw_pending_error(socket_.get());
}

void collector_link::send(std::span<const std::uint8_t> message, std::uint64_t records) {
    // The first write to a connection that the collector has closed succeeds, and its records would be lost.
    check();
    while (!message.empty()) {
        const ssize_t sent = ::send(socket_.get(), message.data(), message.size(), MSG_NOSIGNAL);
        if (sent >= 0) {
            message = message.subspan(sent);
            written_ += sent;
        } else if (errno == EAGAIN || errno == EINTR) {
            writable();
            check();
        } else {
            throw_socket_error(errno);
        }
    }
    if (records == 0) {
        return;
    }
    if (tcp_) {
        in_flight_.push_back({written_, records});
    } else {
        receipt_(records);
    }
}

void collector_link::check() {
    int unacknowledged = 0;
    if (!in_flight_.empty() && ioctl(socket_.get(), SIOCOUTQ, &unacknowledged) == 0) {
        std::uint64_t records = 0;
        for (; !in_flight_.empty() && in_flight_.front().end + unacknowledged <= written_; in_flight_.pop_front()) {
            records += in_flight_.front().records;
        }
        if (records != 0) {
            receipt_(records);
        }
    }
    pollfd state{socket_.get(), POLLRDHUP, 0};
    if (poll(&state, 1, 0) > 0) {
        throw_pending_error(socket_.get());
        throw std::runtime_error("the collector closed the connection");
    }
}

bool collector_link::writable() {
    if (stop_.stop_requested()) {
        throw_socket_error(ECANCELED);
    }
    pollfd state{socket_.get(), POLLOUT, 0};
    return poll(&state, 1, static_cast<int>(wait_slice.count())) > 0;
}

}  // namespace flowcensus::exporting
