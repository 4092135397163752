#include "probe/input/kernel/packet_ring.hpp"

#include <arpa/inet.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <filesystem>
#include <system_error>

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

void check_call(bool succeeded, const char* step) {
    if (!succeeded) {
        throw std::system_error(errno, std::generic_category(), step);
    }
}

template <typename Value>
void set_packet_option(int fd, int option, const Value& value, const char* step) {
    check_call(setsockopt(fd, SOL_PACKET, option, &value, sizeof value) == 0, step);
}

/// Keeps so many bytes of each received and each sent frame. With 0 the frame is neither queued nor counted.
bool set_filter(int fd, std::uint32_t received, std::uint32_t sent) {
    std::array<sock_filter, 4> code{{
        {BPF_LD | BPF_W | BPF_ABS, 0, 0, static_cast<std::uint32_t>(SKF_AD_OFF + SKF_AD_PKTTYPE)},
        {BPF_JMP | BPF_JEQ | BPF_K, 1, 0, PACKET_OUTGOING},
        {BPF_RET | BPF_K, 0, 0, received},
        {BPF_RET | BPF_K, 0, 0, sent},
    }};
    const sock_fprog program{code.size(), code.data()};
    return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) == 0;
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

socket_counts take_socket_counts(int fd) {
    tpacket_stats_v3 stats{};
    socklen_t size = sizeof stats;
    getsockopt(fd, SOL_PACKET, PACKET_STATISTICS, &stats, &size);
    return {stats.tp_packets - stats.tp_drops, stats.tp_drops};
}

std::vector<int> open_packet_sockets() {
    std::vector<int> sockets;
    std::error_code no_proc;
    for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", no_proc)) {
        const int fd = std::stoi(entry.path().filename());
        int domain = 0;
        socklen_t size = sizeof domain;
        if (getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &domain, &size) == 0 && domain == AF_PACKET) {
            sockets.push_back(fd);
        }
    }
    return sockets;
}

void packet_ring::unmapper::operator()(std::uint8_t* memory) const {
    munmap(memory, bytes);
}

// SOCK_DGRAM has the kernel remove whatever header another kind of link has.
packet_ring::packet_ring(const host::interface_state& interface, const config::input_settings& input)
    : socket_(socket(AF_PACKET, (interface.ethernet ? SOCK_RAW : SOCK_DGRAM) | SOCK_CLOEXEC, 0)),
      blocks_(std::max(input.rx_descriptors / descriptors_per_block, 2U)),
      ring_(nullptr, unmapper{blocks_ * block_bytes}),
      link_(interface.ethernet ? packet::link_type::ethernet : raw_ip_link),
      loopback_(interface.loopback),
      restore_vlan_(interface.ethernet && input.decode.vlan_in_key) {
    const int fd = socket_.get();
    check_call(fd >= 0, "open a packet socket");
    check_call(set_filter(fd, 0, 0), "attach a filter");
    map_ring();
    const sockaddr_ll address{
        .sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL), .sll_ifindex = interface.index};
    check_call(bind(fd, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0, "bind a packet socket");
    if (input.promiscuous) {
        // A membership ends with its socket, so even a killed probe leaves the interface as it found it.
        const packet_mreq request{.mr_ifindex = interface.index, .mr_type = PACKET_MR_PROMISC};
        set_packet_option(fd, PACKET_ADD_MEMBERSHIP, request, "turn on promiscuous mode");
    }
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
    const unsigned mode = PACKET_FANOUT_HASH | (group ? 0U : PACKET_FANOUT_FLAG_UNIQUEID);
    unsigned fanout = mode << 16U | group.value_or(0);
    set_packet_option(socket_.get(), PACKET_FANOUT, fanout, "share the flows among queues");
    socklen_t size = sizeof fanout;
    check_call(getsockopt(socket_.get(), SOL_PACKET, PACKET_FANOUT, &fanout, &size) == 0, "read the fanout group");
    return static_cast<std::uint16_t>(fanout);
}

void packet_ring::open_gate() {
    // Loopback shows each packet as it is sent and again as it arrives.
    check_call(set_filter(socket_.get(), snap_length, loopback_ ? 0 : snap_length), "attach a filter");
}

void packet_ring::stop() {
    check_call(set_filter(socket_.get(), 0, 0), "attach a filter");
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
    if (frames_left_ == 0 && !next_block()) {
        return !stopped_.load(std::memory_order_acquire) || !drained();
    }
    const auto count = std::min<std::uint32_t>(frames_left_, packet::burst::capacity);
    std::uint32_t longest_frame = longest();
    for (std::uint32_t i = 0; i < count; ++i) {
        const auto& header = *reinterpret_cast<const tpacket3_hdr*>(next_frame_);
        std::uint8_t* frame = next_frame_ + header.tp_mac;
        next_frame_ += header.tp_next_offset;
        __builtin_prefetch(frame);
        const bool tagged = restore_vlan_ && (header.tp_status & TP_STATUS_VLAN_VALID) != 0;
        frames.data[i] = tagged ? restore_vlan_tag(header, frame) : frame;
        frames.length[i] = header.tp_snaplen + (tagged ? vlan_tag_bytes : 0);
        longest_frame = std::max(longest_frame, header.tp_len);
    }
    longest_.store(longest_frame, std::memory_order_relaxed);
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
    return {.dropped_nic = counts_.dropped + missed_.load()};
}

}  // namespace flowcensus::kernel
