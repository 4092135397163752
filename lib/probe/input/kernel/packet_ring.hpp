#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "base/posix/descriptor.hpp"
#include "probe/config/settings.hpp"
#include "probe/host/interface_state.hpp"
#include "probe/input/source.hpp"

namespace flowcensus::kernel {

struct socket_counts {
    std::uint64_t queued = 0;
    std::uint64_t dropped = 0;
};

/// What a packet socket has counted since the last call.
socket_counts take_socket_counts(int fd);

/// The descriptors of all this process's packet sockets.
std::vector<int> open_packet_sockets();

/// A packet socket's receive ring (TPACKET_V3), read in place.
///
/// DPDK's drivers for kernel interfaces each miss something: net_af_packet drops silently and cuts jumbo frames,
/// net_pcap has one queue and sees one direction or copies every byte, and neither says when its buffer is empty.
class packet_ring final : public input::source {
public:
    /// The ring takes nothing until open_gate(). Throws std::system_error.
    packet_ring(const host::interface_state& interface, const config::input_settings& input);

    /// Shares the interface's flows with the other rings of `group`, or of a new one, and returns the group.
    std::uint16_t join(std::optional<std::uint16_t> group);
    void open_gate();

    /// From the supervising thread: take nothing more, and end once the ring is empty.
    void stop();
    /// From the supervising thread: packets lost before they reached the socket.
    void add_missed(std::uint64_t packets) { missed_ += packets; }
    /// The longest frame so far, before it was cut.
    [[nodiscard]] std::uint32_t longest() const { return longest_.load(std::memory_order_relaxed); }

    bool receive(packet::burst& frames) override;
    input::port_losses losses() override;

private:
    struct unmapper {
        std::size_t bytes;
        void operator()(std::uint8_t* memory) const;
    };

    void map_ring();
    bool next_block();
    bool drained();
    void update_counts();

    posix::descriptor socket_;
    std::size_t blocks_;
    std::unique_ptr<std::uint8_t, unmapper> ring_;
    packet::link_type link_;
    bool loopback_;
    bool restore_vlan_;

    std::size_t block_ = 0;
    std::uint8_t* next_frame_ = nullptr;  ///< Null unless we hold the block.
    std::uint32_t frames_left_ = 0;
    std::uint64_t delivered_ = 0;
    socket_counts counts_;
    std::optional<std::chrono::steady_clock::time_point> empty_since_;

    std::atomic<std::uint32_t> longest_ = 0;
    std::atomic<std::uint64_t> missed_ = 0;
    std::atomic<bool> stopped_ = false;
};

}  // namespace flowcensus::kernel
