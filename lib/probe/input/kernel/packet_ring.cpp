#include "probe/input/kernel/packet_ring.hpp"

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cstring>

namespace flowcensus::kernel {
namespace {

constexpr std::uint32_t block_bytes = 64U << 10U;
/// With the default of 4096 descriptors the ring has 64 MiB: 400,000 small packets, or 10 s of a slow link.
constexpr unsigned descriptors_per_block = 4;
constexpr unsigned block_timeout_ms = 10;
/// Room for the deepest nest of tunnels. The kernel copies no more than this.
constexpr std::uint32_t snap_length = 1024;
constexpr unsigned vlan_tag_bytes = 4;
constexpr auto raw_ip_link = static_cast<packet::link_type>(101);

template <typename Value>
void set_packet_option(int fd, int option, const Value& value, const char* step) {
    check_call(setsockopt(fd, SOL_PACKET, option, &value, sizeof value) == 0, step);
}

/// Takes the frames of one interface. Loopback shows each packet as it is sent and again as it arrives.
std::array<sock_filter, 6> filter_for(const host::interface_state& interface) {
    return {{
        load_fact(SKF_AD_IFINDEX),
        {BPF_JMP | BPF_JEQ | BPF_K, 0, 3, static_cast<std::uint32_t>(interface.index)},
        load_fact(SKF_AD_PKTTYPE),
        {BPF_JMP | BPF_JEQ | BPF_K, static_cast<std::uint8_t>(interface.loopback ? 1 : 0), 0, PACKET_OUTGOING},
        {BPF_RET | BPF_K, 0, 0, snap_length},
        {BPF_RET | BPF_K, 0, 0, 0},
    }};
}

/// The kernel moves the outer VLAN tag into the frame's header. Returns the frame's new start.
std::uint8_t* restore_vlan_tag(const tpacket3_hdr& header, std::uint8_t* frame) {
    const bool typed = (header.tp_status & TP_STATUS_VLAN_TPID_VALID) != 0;
    const std::array<std::uint16_t, 2> tag{htons(typed ? header.hv1.tp_vlan_tpid : ETH_P_8021Q),
                                           htons(static_cast<std::uint16_t>(header.hv1.tp_vlan_tci))};
    std::uint8_t* start = frame - vlan_tag_bytes;
    std::memmove(start, frame, 2 * ETH_ALEN);
    std::memcpy(start + 2 * ETH_ALEN, tag.data(), vlan_tag_bytes);
    return start;
}

}  // namespace

void packet_ring::unmapper::operator()(std::uint8_t* memory) const {
    munmap(memory, bytes);
}

// SOCK_DGRAM has the kernel remove whatever header another kind of link has.
packet_ring::packet_ring(const host::interface_state& interface, const config::input_settings& input)
    : socket_(interface.ethernet ? SOCK_RAW : SOCK_DGRAM),
      blocks_(std::max(input.rx_descriptors / descriptors_per_block, 2U)),
      ring_(nullptr, unmapper{blocks_ * block_bytes}),
      link_(interface.ethernet ? packet::link_type::ethernet : raw_ip_link),
      promiscuous_(input.promiscuous),
      restore_vlan_(interface.ethernet && input.decode.vlan_in_key) {
    map_ring();
}

void packet_ring::map_ring() {
    const int fd = socket_.get();
    const auto blocks = static_cast<unsigned>(blocks_);
    const tpacket_req3 shape{.tp_block_size = block_bytes,
                             .tp_block_nr = blocks,
                             .tp_frame_size = block_bytes,
                             .tp_frame_nr = blocks,
                             .tp_retire_blk_tov = block_timeout_ms};
    set_packet_option(fd, PACKET_VERSION, int{TPACKET_V3}, "choose TPACKET_V3");
    set_packet_option(fd, PACKET_RESERVE, vlan_tag_bytes, "reserve room for VLAN tags");
    set_packet_option(fd, PACKET_RX_RING, shape, "make a receive ring");
    void* memory = mmap(nullptr, blocks_ * block_bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    check_call(memory != MAP_FAILED, "map the receive ring");
    ring_.reset(static_cast<std::uint8_t*>(memory));
}

std::uint16_t packet_ring::join(std::optional<std::uint16_t> group) {
    // A group cannot move to another interface, and a probe that has given up root cannot make a new one. So the
    // group listens to all interfaces, and the filter picks one.
    socket_.bind_to(0);
    grouped_ = true;
    const unsigned mode = PACKET_FANOUT_HASH | (group ? 0U : PACKET_FANOUT_FLAG_UNIQUEID);
    unsigned fanout = mode << 16U | group.value_or(0);
    set_packet_option(socket_.get(), PACKET_FANOUT, fanout, "share the flows among queues");
    socklen_t size = sizeof fanout;
    check_call(getsockopt(socket_.get(), SOL_PACKET, PACKET_FANOUT, &fanout, &size) == 0, "read the fanout group");
    return static_cast<std::uint16_t>(fanout);
}

void packet_ring::attach(const host::interface_state& interface) {
    if (promiscuous_) {
        // A membership ends with its socket, so even a killed probe leaves the interface as it found it.
        packet_mreq request{.mr_ifindex = attached_to_, .mr_type = PACKET_MR_PROMISC};
        setsockopt(socket_.get(), SOL_PACKET, PACKET_DROP_MEMBERSHIP, &request, sizeof request);
        request.mr_ifindex = interface.index;
        set_packet_option(socket_.get(), PACKET_ADD_MEMBERSHIP, request, "turn on promiscuous mode");
    }
    attached_to_ = interface.index;
    if (!grouped_) {
        socket_.bind_to(interface.index);
    }
    set_mtu(interface.mtu);
    auto code = filter_for(interface);
    socket_.set_filter(code);
}

void packet_ring::stop() {
    detach();
    stopped_.store(true, std::memory_order_release);
}

/// Hands the finished block back, and takes the next if the kernel is done with it.
bool packet_ring::next_block() {
    const auto header_of = [this](std::size_t block) {
        return &reinterpret_cast<tpacket_block_desc*>(ring_.get() + block * block_bytes)->hdr.bh1;
    };
    if (next_frame_ != nullptr) {
        std::atomic_ref(header_of(block_)->block_status).store(TP_STATUS_KERNEL, std::memory_order_release);
        block_ = (block_ + 1) % blocks_;
        next_frame_ = nullptr;
    }
    tpacket_hdr_v1* header = header_of(block_);
    // Pairs with the kernel's write barrier in prb_flush_block().
    if ((std::atomic_ref(header->block_status).load(std::memory_order_acquire) & TP_STATUS_USER) == 0) {
        return false;
    }
    frames_left_ = header->num_pkts;
    next_frame_ = ring_.get() + block_ * block_bytes + header->offset_to_first_pkt;
    return true;
}

/// The last packets are in a block that the kernel hands over when its timer runs out. Any that never come are drops.
bool packet_ring::drained() {
    update_counts();
    const auto now = std::chrono::steady_clock::now();
    empty_since_ = empty_since_.value_or(now);
    if (delivered_ < counts_.queued && now - *empty_since_ > std::chrono::seconds(1)) {
        counts_.dropped += counts_.queued - delivered_;
        counts_.queued = delivered_;
    }
    return delivered_ >= counts_.queued;
}

bool packet_ring::receive(packet::burst& frames) {
    frames.size = 0;
    frames.link = link_;
    frames.timed = true;
    frames.mtu = mtu_.load(std::memory_order_relaxed);
    if (frames_left_ == 0 && !next_block()) {
        const bool more = !stopped_.load(std::memory_order_acquire) || !drained();
        frames.timed = more;  // Nothing is on its way after the end, so time need not wait for it.
        return more;
    }
    const auto count = std::min<std::uint32_t>(frames_left_, packet::burst::capacity);
    for (std::uint32_t i = 0; i < count; ++i) {
        const auto& header = *reinterpret_cast<const tpacket3_hdr*>(next_frame_);
        std::uint8_t* frame = next_frame_ + header.tp_mac;
        next_frame_ += header.tp_next_offset;
        __builtin_prefetch(frame);
        const bool tagged = restore_vlan_ && (header.tp_status & TP_STATUS_VLAN_VALID) != 0;
        frames.data[i] = tagged ? restore_vlan_tag(header, frame) : frame;
        frames.length[i] = header.tp_snaplen + (tagged ? vlan_tag_bytes : 0);
        frames.time[i] = header.tp_sec * micros_per_second + header.tp_nsec / 1000;
    }
    frames_left_ -= count;
    delivered_ += count;
    frames.size = count;
    return true;
}

void packet_ring::update_counts() {
    const socket_counts more = take_socket_counts(socket_.get());
    counts_.queued += more.queued;
    counts_.dropped += more.dropped;
}

input::port_losses packet_ring::losses() {
    update_counts();
    input::port_losses lost = earlier_losses_.read();
    lost.dropped_nic += counts_.dropped;
    return lost;
}

}  // namespace flowcensus::kernel
