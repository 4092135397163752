#include "probe/input/dpdk/port_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "base/text/usage_error.hpp"

namespace flowcensus::dpdk {
namespace {

void plan_queues(const std::string& name, const rte_eth_dev_info& offer, unsigned wanted, port_plan& plan) {
    const bool fixed = host::driver_named(offer.driver_name).fills_all_queues;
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

void plan_frames(const rte_eth_dev_info& offer, const config::input_settings& input, port_plan& plan) {
    const unsigned wanted = input.mtu;
    // ethdev's own rule for the bytes that a frame has beyond the MTU.
    const unsigned overhead = offer.max_mtu != UINT16_MAX && offer.max_rx_pktlen > offer.max_mtu
                                  ? offer.max_rx_pktlen - offer.max_mtu
                                  : RTE_ETHER_HDR_LEN + RTE_ETHER_CRC_LEN;
    // Drivers also keep room in the mbuf for two VLAN tags, or for a header of their own.
    const unsigned one_mbuf =
        host::size_pool(host::driver_named(offer.driver_name), input, 0, false).frame_room - overhead - 32;
    const bool can_chain = (offer.rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCATTER) != 0;
    plan.conf.rxmode.mtu =
        std::min({wanted, unsigned{offer.max_mtu}, offer.max_rx_pktlen - overhead, can_chain ? wanted : one_mbuf});
    if (plan.conf.rxmode.mtu > one_mbuf) {
        plan.conf.rxmode.offloads |= RTE_ETH_RX_OFFLOAD_SCATTER;
    }
}

std::uint16_t plan_descriptors(const rte_eth_dev_info& offer, unsigned wanted) {
    const std::uint16_t most = offer.rx_desc_lim.nb_max;
    if (most == 0 || wanted <= most) {
        return static_cast<std::uint16_t>(wanted);
    }
    return host::driver_named(offer.driver_name).wants_power_of_two ? std::bit_floor(most) : most;
}

bool chains_frames(const port_plan& plan) {
    return (plan.conf.rxmode.offloads & RTE_ETH_RX_OFFLOAD_SCATTER) != 0;
}

}  // namespace

port_plan plan_port(const std::string& name, const rte_eth_dev_info& offer, const config::input_settings& input) {
    port_plan plan;
    plan_queues(name, offer, input.rx_queues, plan);
    plan_frames(offer, input, plan);
    plan.descriptors = plan_descriptors(offer, input.rx_descriptors);
    if (host::driver_named(offer.driver_name).hides_drops) {
        plan.warnings.push_back(
            fmt::format("port {}: {} does not count all that it drops; --interface does", name, offer.driver_name));
    }
    return plan;
}

rte_eth_rxconf queue_settings(const rte_eth_dev_info& offer, std::size_t queues, bool on_pci) {
    rte_eth_rxconf settings = offer.default_rxconf;
    // Otherwise one full queue holds up the others. That is still better than drops that nobody counts.
    if (queues > 1 && on_pci && !host::driver_named(offer.driver_name).hides_queue_drops) {
        settings.rx_drop_en = 1;
    }
    return settings;
}

host::pool_size plan_pool(const std::string& name, const rte_eth_dev_info& offer, const config::input_settings& input,
                          const port_plan& plan) {
    const host::pool_size size =
        host::size_pool(host::driver_named(offer.driver_name), input, plan.descriptors, chains_frames(plan));
    if (size.mbufs < size.kept + host::spare_mbufs) {
        throw text::usage_error(
            fmt::format("input.mbufs is {}, too few to fill the {} descriptors of a queue of port {}; give at least "
                        "{}, or 0 to have it chosen",
                        size.mbufs, size.kept, name, size.kept + host::spare_mbufs));
    }
    return size;
}

std::optional<std::string> scalar_warning(const std::string& name, std::string_view burst_mode, const port_plan& plan) {
    if (burst_mode.find("Scalar") == std::string_view::npos) {
        return std::nullopt;
    }
    const char* cure = !std::has_single_bit(plan.descriptors) ? "make input.rx_descriptors a power of two"
                       : chains_frames(plan)                  ? "if the link has no jumbo frames, set input.mtu to 1500"
                                                              : "look at the port's options, or add input.rx_queues";
    return fmt::format("port {} receives on its scalar path ({}), which is slower than a vector path; {}", name,
                       burst_mode, cure);
}

}  // namespace flowcensus::dpdk
