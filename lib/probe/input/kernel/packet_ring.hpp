#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>

#include "probe/config/settings.hpp"
#include "probe/host/interface_state.hpp"
#include "probe/input/kernel/packet_socket.hpp"
#include "probe/input/posted_losses.hpp"
#include "probe/input/source.hpp"

namespace flowcensus::kernel {

/// A packet socket's receive ring (TPACKET_V3), read in place.
///
/// DPDK's drivers for kernel interfaces each miss something: net_af_packet drops silently and cuts jumbo frames,
/// net_pcap has one queue and sees one direction or copies every byte, and neither says when its buffer is empty.
class packet_ring final : public input::source {
public:
    /// The ring takes nothing until attach(). Its methods throw std::system_error.
    packet_ring(const host::interface_state& interface, const config::input_settings& input);

    /// Shares the interface's flows with the other rings of `group`, or of a new one, and returns the group.
    std::uint16_t join(std::optional<std::uint16_t> group);

    // For the supervising thread.
    /// Takes this interface's frames, in place of any other's. Its kind of link must be that of the first.
    void attach(const host::interface_state& interface);
    void detach() const { socket_.take_nothing(); }
    void set_mtu(std::uint32_t mtu) { mtu_.store(mtu, std::memory_order_relaxed); }
    /// The total of the packets that were lost before they reached the socket.
    void post(const input::port_losses& total) { earlier_losses_.post(total); }
    /// Takes nothing more, and ends once the ring is empty.
    void stop();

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

    packet_socket socket_;
    std::size_t blocks_;
    std::unique_ptr<std::uint8_t, unmapper> ring_;
    packet::link_type link_;
    bool promiscuous_;
    bool restore_vlan_;
    bool grouped_ = false;
    int attached_to_ = 0;

    std::size_t block_ = 0;
    std::uint8_t* next_frame_ = nullptr;  ///< Null unless we hold the block.
    std::uint32_t frames_left_ = 0;
    std::uint64_t delivered_ = 0;
    socket_counts counts_;
    std::optional<std::chrono::steady_clock::time_point> empty_since_;

    std::atomic<std::uint32_t> mtu_ = 0;
    input::posted_losses earlier_losses_;
    std::atomic<bool> stopped_ = false;
};

}  // namespace flowcensus::kernel
