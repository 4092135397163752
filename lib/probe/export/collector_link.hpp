#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <span>
#include <stop_token>

#include "base/posix/descriptor.hpp"
#include "base/text/endpoint.hpp"
#include "probe/export/resolve.hpp"

namespace flowcensus::exporting {

/// One connection to a collector. Every failure, and a stop during a wait, throws std::runtime_error; the link is
/// then of no more use. Nothing raises SIGPIPE.
class collector_link {
public:
    /// Told how many more records have left for good: over TCP once acknowledged, over UDP once the kernel has them.
    using receipt_function = std::function<void(std::uint64_t records)>;

    /// Tries the host's addresses in turn. `attempt` chooses the first, as UDP cannot tell a dead one in advance.
    collector_link(const text::transport_endpoint& target, unsigned attempt, std::stop_token stop,
                   receipt_function receipt);
    ~collector_link();

    /// Sends one message of `records` records, waiting for as long as the collector holds the connection open.
    void send(std::span<const std::uint8_t> message, std::uint64_t records);

    /// Gives the receipts that are due, and throws if the collector has closed the connection or refused a datagram.
    void check();

private:
    struct in_flight {
        std::uint64_t end;  ///< Its place in the stream.
        std::uint64_t records;
    };

    void connect_to(const socket_address& address);
    bool writable();

    bool tcp_;
    std::stop_token stop_;
    receipt_function receipt_;
    posix::descriptor socket_;
    std::uint64_t written_ = 0;
    std::deque<in_flight> in_flight_;
};

}  // namespace flowcensus::exporting
