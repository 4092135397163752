#include "probe/input/dpdk/port_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string_view>

#include "base/text/usage_error.hpp"

namespace flowcensus::dpdk {
namespace {

/// These have no RSS, and are fed on as many queues as their device string makes.
bool fills_all_its_queues(std::string_view driver) {
    return driver == "net_af_packet" || driver == "net_pcap" || driver == "net_af_xdp";
}

void plan_queues(const std::string& name, const rte_eth_dev_info& offer, unsigned wanted, port_plan& plan) {
    const bool fixed = fills_all_its_queues(offer.driver_name);
    if (fixed && offer.max_rx_queues > wanted) {
        throw text::usage_error(
            fmt::format("port {0} spreads its packets over {1} queues, but input.rx_queues is {2}; set it to {1}", name,
                        offer.max_rx_queues, wanted));
    }
    // TCP ports spread the traffic between two busy hosts. Fragments and other protocols go by address.
    const std::uint64_t hashes = (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP) & offer.flow_type_rss_offloads;
    const bool spreads = hashes != 0 || (fixed && offer.max_rx_queues > 1);
    plan.queues = static_cast<std::uint16_t>(spreads ? std::clamp<unsigned>(offer.max_rx_queues, 1, wanted) : 1);
    if (plan.queues < wanted) {
        plan.warnings.push_back(
            spreads ? fmt::format("port {} has only {} of the {} queues in input.rx_queues", name, plan.queues, wanted)
                    : fmt::format("port {} has no RSS, so it gets one queue rather than {}", name, wanted));
    }
    if (plan.queues > 1 && hashes != 0) {
        plan.conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        plan.conf.rx_adv_conf.rss_conf.rss_hf = hashes;
        plan.conf.rx_adv_conf.rss_conf.rss_key_len = offer.hash_key_size;
    }
}

void plan_frames(const rte_eth_dev_info& offer, unsigned wanted, port_plan& plan) {
    // ethdev's own rule for the bytes that a frame has beyond the MTU.
    const unsigned overhead = offer.max_mtu != UINT16_MAX && offer.max_rx_pktlen > offer.max_mtu
                                  ? offer.max_rx_pktlen - offer.max_mtu
                                  : RTE_ETHER_HDR_LEN + RTE_ETHER_CRC_LEN;
    // Drivers also keep room in the mbuf for two VLAN tags, or for a header of their own.
    const unsigned one_mbuf = RTE_MBUF_DEFAULT_DATAROOM - overhead - 32;
    const bool can_chain = (offer.rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCATTER) != 0;
    plan.conf.rxmode.mtu =
        std::min({wanted, unsigned{offer.max_mtu}, offer.max_rx_pktlen - overhead, can_chain ? wanted : one_mbuf});
    if (plan.conf.rxmode.mtu > one_mbuf) {
        plan.conf.rxmode.offloads |= RTE_ETH_RX_OFFLOAD_SCATTER;
    }
}

}  // namespace

port_plan plan_port(const std::string& name, const rte_eth_dev_info& offer, const config::input_settings& input) {
    port_plan plan;
    plan_queues(name, offer, input.rx_queues, plan);
    plan_frames(offer, input.mtu, plan);
    return plan;
}

}  // namespace flowcensus::dpdk
