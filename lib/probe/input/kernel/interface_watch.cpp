#include "probe/input/kernel/interface_watch.hpp"

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <spdlog/spdlog.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <stdexcept>
#include <system_error>
#include <utility>

#include "probe/host/interface_checks.hpp"

namespace flowcensus::kernel {
namespace {

/// Linux adds to rx_dropped a frame that a capture has already seen, if no protocol then wants it and it has a VLAN
/// tag or is a bridge's own multicast. This takes a byte of each such frame.
std::array<sock_filter, 11> unwanted_frame_filter() {
    constexpr std::uint16_t if_equal = BPF_JMP | BPF_JEQ | BPF_K;
    return {{
        load_fact(SKF_AD_PROTOCOL),
        {if_equal, 8, 0, ETH_P_IP},
        {if_equal, 7, 0, ETH_P_IPV6},
        {if_equal, 6, 0, ETH_P_ARP},
        load_fact(SKF_AD_PKTTYPE),
        {if_equal, 4, 0, PACKET_OUTGOING},
        {if_equal, 2, 0, PACKET_MULTICAST},
        load_fact(SKF_AD_VLAN_TAG_PRESENT),
        {if_equal, 1, 0, 0},
        {BPF_RET | BPF_K, 0, 0, 1},
        {BPF_RET | BPF_K, 0, 0, 0},
    }};
}

host::interface_state existing_interface(const std::string& name) {
    const auto found = host::find_interface(name);
    if (!found) {
        throw std::runtime_error(host::no_such_interface(name));
    }
    return *found;
}

/// Some drivers reset their counters.
std::uint64_t growth(std::uint64_t before, std::uint64_t now) {
    return now - std::min(before, now);
}

}  // namespace

interface_watch::interface_watch(const std::string& name)
    : name_(name), state_(existing_interface(name)), unwanted_frames_(SOCK_RAW) {
    // Only the socket's counts are read, and they include the frames that it has no room for.
    const int least_room = 0;
    setsockopt(unwanted_frames_.get(), SOL_SOCKET, SO_RCVBUF, &least_room, sizeof least_room);
    auto code = unwanted_frame_filter();
    unwanted_frames_.set_filter(code);
}

void interface_watch::look() {
    try {
        std::optional<host::interface_state> now = host::find_interface(name_);
        const bool same = looked_ && now && state_ && now->index == state_->index;
        if (now && !same) {
            // Until a socket is bound, rx_dropped takes every unwanted frame, so the zero is read afterwards.
            unwanted_frames_.bind_to(now->index);
            const auto again = host::find_interface(name_);
            now = again && again->index == now->index ? again : std::nullopt;
        }
        const socket_counts unwanted = take_socket_counts(unwanted_frames_.get());
        if (same) {
            count_losses(state_->losses, now->losses, unwanted.queued + unwanted.dropped);
        }
        steady_ = now && now->running && (!looked_ || (same && now->carrier_changes == state_->carrier_changes));
        state_ = std::move(now);
        looked_ = true;
    } catch (const std::system_error&) {
        steady_ = false;  // The interface went meanwhile, or netlink is busy. The next look makes up for this one.
    }
}

void interface_watch::count_losses(const host::interface_losses& before, const host::interface_losses& now,
                                   std::uint64_t unwanted) {
    const std::uint64_t dropped = growth(before.dropped, now.dropped);
    const std::uint64_t harmless = unwanted_ahead_ + unwanted;
    unwanted_ahead_ = std::min(unwanted, growth(dropped, harmless));
    // Some drivers count an overflow as both missed and dropped.
    lost_ += std::max(growth(before.missed, now.missed), growth(harmless, dropped)) + growth(before.errors, now.errors);
}

void warn_of_offloads(const host::interface_state& interface) {
    for (const host::finding& found : host::check_receive_offloads({}, interface)) {
        spdlog::warn("interface {}: {}", found.state, found.cure);
    }
}

}  // namespace flowcensus::kernel
