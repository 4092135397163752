#include "traffic_port.hpp"

#include <fmt/core.h>
#include <netinet/in.h>
#include <rte_eth_ring.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <stdexcept>

#include "probe/packet/segment.hpp"
#include "unit/probe/packet/build.hpp"

namespace flowcensus::bench {
namespace {

namespace build = packet::build;

std::string ring_port_on(const dpdk::pool& mbufs) {
    const std::string name = std::to_string(mbufs.get()->size);
    auto* free_list = static_cast<rte_ring*>(mbufs.get()->pool_data);
    if (rte_eth_from_rings(name.c_str(), &free_list, 1, &free_list, 1, 0) < 0) {
        throw std::runtime_error("cannot make a net_ring port");
    }
    return fmt::format("net_ring_{}", name);
}

build::typed wrapped(std::string_view kind, const build::typed& inner) {
    constexpr auto wrapper_of = std::to_array<std::array<std::string_view, 2>>({{"vlan", "802.1Q"},
                                                                                {"qinq", "802.1Q"},
                                                                                {"qinq", "802.1ad"},
                                                                                {"mpls", "MPLS"},
                                                                                {"vxlan", "VXLAN"},
                                                                                {"gtp", "GTP-U"},
                                                                                {"erspan", "ERSPAN II"}});
    build::typed packet = inner;
    for (const auto& [user, name] : wrapper_of) {
        if (user == kind) {
            packet = std::ranges::find(build::wrappers(), name, &build::wrapper::name)->wrap(packet);
        }
    }
    return packet;
}

double fraction_from(random_stream& random) {
    return std::ldexp(static_cast<double>(random.next()), -64);
}

}  // namespace

traffic_port::traffic_port(unsigned mbufs) : mbufs_({.mbufs = mbufs}), port_(ring_port_on(mbufs_)), flows_(1U << 20U) {
    port_.configure({}, 1, static_cast<std::uint16_t>(mbufs));
    port_.start({&mbufs_, 1});
    for (std::uint32_t& flow : flows_) {
        flow = static_cast<std::uint32_t>(100 * std::pow(10'000, fraction_from(random_)));
    }
}

void traffic_port::fill(const traffic_kind& kind) {
    std::vector<rte_mbuf*> all(mbufs_.get()->size);
    if (rte_pktmbuf_alloc_bulk(mbufs_.get(), all.data(), static_cast<unsigned>(all.size())) != 0) {
        throw std::runtime_error("an mbuf is still in use");
    }
    frames_.clear();
    for (rte_mbuf* mbuf : all) {
        const bool udp = fraction_from(random_) < kind.udp_share;
        const std::uint8_t flags = fraction_from(random_) < kind.syn_share ? packet::tcp_syn : packet::tcp_ack;
        const build::bytes body = udp ? build::udp(443, build::zeros(18)) : build::tcp(6, 0, flags);
        const std::uint8_t protocol = udp ? IPPROTO_UDP : IPPROTO_TCP;
        const bool ipv6 = fraction_from(random_) < kind.ipv6_share;
        const build::bytes frame =
            build::ethernet(wrapped(kind.name, ipv6 ? build::ipv6(protocol, body) : build::ipv4(protocol, body)));
        auto* const data =
            reinterpret_cast<std::uint8_t*>(rte_pktmbuf_append(mbuf, static_cast<std::uint16_t>(frame.size())));
        std::memcpy(data, frame.data(), frame.size());
        std::uint8_t* const transport = data + frame.size() - body.size();
        frames_.push_back({transport - 4, transport + (udp ? 6 : 4), !udp && flags == packet::tcp_syn});
    }
    rte_pktmbuf_free_bulk(all.data(), static_cast<unsigned>(all.size()));
    renewed_ = 0;
    renew(all.size());
}

void traffic_port::renew(std::size_t count) {
    // Both sizes are powers of two.
    const std::size_t last_frame = frames_.size() - 1;
    const std::size_t last_flow = flows_.size() - 1;
    for (std::uint32_t serial = renewed_; serial != static_cast<std::uint32_t>(renewed_ + count); ++serial) {
        const frame_fields& frame = frames_[serial & last_frame];
        const std::uint32_t number = __builtin_bswap32(serial) ^ (serial & 0xffffU);
        std::memcpy(frame.flow, frame.syn ? &number : &flows_[serial & last_flow], 4);
        std::memcpy(frame.serial, &number, 4);
    }
    renewed_ += static_cast<std::uint32_t>(count);
}

}  // namespace flowcensus::bench
