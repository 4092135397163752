#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "base/random.hpp"
#include "probe/input/dpdk/port.hpp"

namespace flowcensus::bench {

struct traffic_kind {
    std::string_view name;
    double udp_share = 0.3;
    double ipv6_share = 0.3;
    double syn_share = 0.015;  ///< Of the TCP packets.
};

/// From "vlan" on, they hold the packets of "mix".
inline constexpr auto traffic_kinds = std::to_array<traffic_kind>({{"tcp", 0, 0},
                                                                   {"ipv6", 0, 1},
                                                                   {"syn", 0, 0, 1},
                                                                   {"udp", 1, 0},
                                                                   {"mix"},
                                                                   {"vlan"},
                                                                   {"qinq"},
                                                                   {"mpls"},
                                                                   {"vxlan"},
                                                                   {"gtp"},
                                                                   {"erspan"}});

/// A net_ring port whose ring is the pool's own free list, so an mbuf that is freed arrives again.
class traffic_port {
public:
    explicit traffic_port(unsigned mbufs);

    /// Puts a short frame in each mbuf, with the protocols shuffled. None may be in use.
    void fill(const traffic_kind& kind);

    /// Makes the oldest `count` frames new packets, as a NIC would: each of one of a million flows, whose rates follow
    /// Zipf's law. A SYN starts a flow of its own.
    void renew(std::size_t count);

    [[nodiscard]] std::uint16_t id() const { return port_.id(); }
    [[nodiscard]] const dpdk::pool& mbufs() const { return mbufs_; }

private:
    struct frame_fields {
        std::uint8_t* flow;    ///< The last four bytes of the destination address.
        std::uint8_t* serial;  ///< TCP's sequence number, or UDP's checksum and what follows it.
        bool syn;
    };

    dpdk::pool mbufs_;
    dpdk::port port_;
    random_stream random_{1, purpose::coin};
    std::vector<frame_fields> frames_;
    std::vector<std::uint32_t> flows_;
    std::uint32_t renewed_ = 0;
};

}  // namespace flowcensus::bench
