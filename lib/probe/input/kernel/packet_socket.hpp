#pragma once

#include <linux/filter.h>

#include <cstdint>
#include <span>
#include <vector>

#include "base/posix/descriptor.hpp"

namespace flowcensus::kernel {

struct socket_counts {
    std::uint64_t queued = 0;
    std::uint64_t dropped = 0;
};

/// What a packet socket has counted since the last call.
socket_counts take_socket_counts(int fd);

/// The descriptors of all this process's packet sockets.
std::vector<int> open_packet_sockets();

/// Throws std::system_error from errno unless the call succeeded. `step` follows "cannot".
void check_call(bool succeeded, const char* step);

/// The filter instruction that loads what the kernel knows of a frame, by its SKF_AD_ number.
constexpr sock_filter load_fact(int fact) {
    return {BPF_LD | BPF_W | BPF_ABS, 0, 0, static_cast<std::uint32_t>(SKF_AD_OFF + fact)};
}

/// An AF_PACKET socket. Only opening it takes privileges. It takes no frame until it is bound and given a filter.
class packet_socket {
public:
    /// SOCK_RAW or SOCK_DGRAM.
    explicit packet_socket(int type);

    [[nodiscard]] int get() const { return socket_.get(); }

    /// To the interface with this index, or with 0 to all. A socket in a fanout group cannot be bound again.
    void bind_to(int interface) const;

    /// The filter returns the bytes to keep. With 0 the frame is neither queued nor counted.
    void set_filter(std::span<sock_filter> code) const;
    void take_nothing() const;

private:
    posix::descriptor socket_;
};

}  // namespace flowcensus::kernel
