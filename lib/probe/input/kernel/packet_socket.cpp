#include "probe/input/kernel/packet_socket.hpp"

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <sys/socket.h>

#include <cerrno>
#include <filesystem>
#include <string>
#include <system_error>

namespace flowcensus::kernel {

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

void check_call(bool succeeded, const char* step) {
    if (!succeeded) {
        throw std::system_error(errno, std::generic_category(), step);
    }
}

packet_socket::packet_socket(int type) : socket_(socket(AF_PACKET, type | SOCK_CLOEXEC, 0)) {
    check_call(get() >= 0, "open a packet socket");
    take_nothing();
}

void packet_socket::bind_to(int interface) const {
    const sockaddr_ll address{.sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL), .sll_ifindex = interface};
    check_call(bind(get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0, "bind a packet socket");
}

void packet_socket::set_filter(std::span<sock_filter> code) const {
    const sock_fprog program{static_cast<unsigned short>(code.size()), code.data()};
    check_call(setsockopt(get(), SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) == 0, "attach a filter");
}

void packet_socket::take_nothing() const {
    sock_filter refuse{BPF_RET | BPF_K, 0, 0, 0};
    set_filter({&refuse, 1});
}

}  // namespace flowcensus::kernel
