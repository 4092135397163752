#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/text/usage_error.hpp"
#include "probe/input/device.hpp"
#include "probe/input/dpdk/eal_arguments.hpp"
#include "probe/input/dpdk/port_plan.hpp"

namespace flowcensus::dpdk {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::IsSupersetOf;
using testing::Not;
using testing::StartsWith;

std::vector<std::string> words_for(const std::vector<std::string>& ports, const std::vector<std::string>& user = {}) {
    return choose_eal_arguments({.ports = ports}, {0, 1, 200}, {200, 1, 1}, user).words;
}

TEST(eal_arguments, replay_needs_no_hugepages_devices_or_shared_files) {
    EXPECT_THAT(words_for({}), ElementsAre("--lcores=0@(0,1,200),1@200,2@1,3@1", "--no-huge", "-m16", "--no-shconf",
                                           "--no-pci", "--no-telemetry", "--log-level=error"));
    EXPECT_THAT(words_for({"net_null0"}), IsSupersetOf({"--no-huge", "--no-pci"}));
}

TEST(eal_arguments, pci_ports_get_hugepages_and_an_allow_list) {
    const auto words = words_for({"0000:3b:00.0,key=1", "net_null0", "3b:00.1"});
    EXPECT_THAT(words, IsSupersetOf({"--in-memory", "--allow=0000:3b:00.0,key=1", "--allow=3b:00.1"}));
    EXPECT_THAT(words, Not(Contains(testing::AnyOf("--no-huge", "--no-pci", HasSubstr("net_null0")))));
}

TEST(eal_arguments, ours_give_way_to_the_users) {
    const std::vector<std::string> card{"0000:3b:00.0"};
    EXPECT_THAT(words_for({}, {"-l", "0-1"}), Not(Contains(StartsWith("--lcores"))));
    EXPECT_THAT(words_for({}, {"-c0x3"}), Not(Contains(StartsWith("--lcores"))));
    EXPECT_THAT(words_for({}, {"-m", "64"}), Not(Contains("-m16")));
    EXPECT_THAT(words_for({}, {"--socket-mem=64"}), Not(Contains(testing::AnyOf("--no-huge", "-m16"))));
    EXPECT_THAT(words_for({}, {"--log-level=debug"}), Not(Contains("--log-level=error")));
    EXPECT_THAT(words_for(card, {"--no-huge"}), Not(Contains("--in-memory")));
    EXPECT_THAT(words_for(card, {"--huge-dir", "/mnt/huge"}), Not(Contains("--in-memory")));
    EXPECT_THAT(words_for(card, {"-a", "3b:00.0,key=1"}), Not(Contains(StartsWith("--allow"))));
    EXPECT_THAT(words_for(card, {"-b", "3b:00.1"}), Not(Contains(StartsWith("--allow"))));
}

rte_eth_dev_info server_nic() {
    rte_eth_dev_info offer{};
    offer.driver_name = "net_i40e";
    offer.max_rx_queues = 8;
    offer.max_mtu = 9702;
    offer.max_rx_pktlen = 9728;
    offer.hash_key_size = 52;
    offer.rx_offload_capa = RTE_ETH_RX_OFFLOAD_SCATTER | RTE_ETH_RX_OFFLOAD_TCP_LRO | RTE_ETH_RX_OFFLOAD_VLAN_STRIP;
    offer.flow_type_rss_offloads = RTE_ETH_RSS_NONFRAG_IPV4_TCP | RTE_ETH_RSS_FRAG_IPV4 | RTE_ETH_RSS_L2_PAYLOAD;
    return offer;
}

TEST(port_plan, rss_is_masked_to_the_offer_and_jumbo_frames_are_chained) {
    const port_plan plan = plan_port("nic", server_nic(), {.rx_queues = 4});
    EXPECT_EQ(plan.queues, 4);
    EXPECT_EQ(plan.conf.rxmode.mq_mode, RTE_ETH_MQ_RX_RSS);
    EXPECT_EQ(plan.conf.rx_adv_conf.rss_conf.rss_hf, RTE_ETH_RSS_NONFRAG_IPV4_TCP | RTE_ETH_RSS_FRAG_IPV4);
    EXPECT_EQ(plan.conf.rx_adv_conf.rss_conf.rss_key_len, 52);
    EXPECT_EQ(plan.conf.rxmode.mtu, 9000U);
    EXPECT_EQ(plan.conf.rxmode.offloads, RTE_ETH_RX_OFFLOAD_SCATTER);
    EXPECT_THAT(plan.warnings, IsEmpty());
}

TEST(port_plan, a_device_gives_no_more_queues_than_it_can_fill) {
    rte_eth_dev_info offer = server_nic();
    EXPECT_EQ(plan_port("nic", offer, {.rx_queues = 16}).queues, 8);
    offer.flow_type_rss_offloads = 0;
    const port_plan plan = plan_port("nic", offer, {.rx_queues = 4});
    EXPECT_EQ(plan.queues, 1);
    EXPECT_EQ(plan.conf.rxmode.mq_mode, RTE_ETH_MQ_RX_NONE);
    EXPECT_THAT(plan.warnings, ElementsAre(HasSubstr("no RSS")));
}

TEST(port_plan, the_mtu_is_lowered_to_the_device_or_to_one_mbuf) {
    rte_eth_dev_info offer = server_nic();
    EXPECT_EQ(plan_port("nic", offer, {.mtu = 16000}).conf.rxmode.mtu, 9702U);
    EXPECT_EQ(plan_port("nic", offer, {.mtu = 1500}).conf.rxmode.offloads, 0U);
    offer.rx_offload_capa = 0;
    const rte_eth_rxmode mode = plan_port("nic", offer, {}).conf.rxmode;
    EXPECT_EQ(mode.offloads, 0U);
    EXPECT_THAT(mode.mtu, testing::AllOf(testing::Ge(1500U), testing::Le(2048U - 26)));
}

TEST(port_plan, a_queue_that_would_go_unread_is_refused) {
    rte_eth_dev_info offer = server_nic();
    offer.driver_name = "net_af_packet";
    offer.flow_type_rss_offloads = 0;
    offer.max_rx_queues = 2;
    EXPECT_EQ(plan_port("veth", offer, {.rx_queues = 2}).queues, 2);
    EXPECT_THROW(plan_port("veth", offer, {.rx_queues = 1}), text::usage_error);
}

/// A card as its driver describes it, where that differs from server_nic().
rte_eth_dev_info card_of(const char* driver, std::uint16_t most_descriptors = 8192) {
    rte_eth_dev_info offer = server_nic();
    offer.driver_name = driver;
    offer.rx_desc_lim.nb_max = most_descriptors;
    return offer;
}

host::pool_size pool_for(const rte_eth_dev_info& offer, const config::input_settings& input) {
    return plan_pool("nic", offer, input, plan_port("nic", offer, input));
}

TEST(port_plan, mlx5_takes_jumbo_frames_whole_and_so_keeps_its_vector_path) {
    rte_eth_dev_info offer = card_of("mlx5_pci");
    offer.max_mtu = UINT16_MAX;
    offer.max_rx_pktlen = 65536;
    for (const unsigned mtu : {1500U, 1990U, 9000U, 9200U}) {
        const rte_eth_rxmode mode = plan_port("nic", offer, {.mtu = mtu}).conf.rxmode;
        EXPECT_EQ(mode.mtu, mtu);
        EXPECT_EQ(mode.offloads, 0U);
        EXPECT_GE(pool_for(offer, {.mtu = mtu}).frame_room, mtu + 26);
    }
    EXPECT_EQ(pool_for(offer, {.mtu = 1500}).frame_room, 2048U);
    EXPECT_EQ(pool_for(server_nic(), {}).frame_room, 2048U);
    EXPECT_EQ(host::driver_named(offer.driver_name).port_drops, "rx_phy_discard_packets");
}

TEST(port_plan, bnxt_gets_five_mbufs_a_descriptor_while_it_chains) {
    const rte_eth_dev_info offer = card_of("net_bnxt");
    EXPECT_EQ(pool_for(offer, {}).mbufs, 5 * 4096U + 1023);
    EXPECT_EQ(pool_for(offer, {.mtu = 1500}).mbufs, 2 * 4096U + 1023);
    EXPECT_THAT([&] { pool_for(offer, {.mbufs = 9215}); },
                testing::ThrowsMessage<text::usage_error>(HasSubstr("at least 20736")));
}

TEST(port_plan, descriptors_stay_a_power_of_two_where_the_vector_path_needs_it) {
    for (const char* driver : {"net_ice", "net_i40e"}) {
        EXPECT_EQ(plan_port("nic", card_of(driver, 8160), {.rx_descriptors = 8192}).descriptors, 4096);
    }
    EXPECT_EQ(plan_port("nic", card_of("net_ena", 8160), {.rx_descriptors = 8192}).descriptors, 8160);
}

TEST(port_plan, ixgbe_and_igb_keep_the_queue_settings_under_which_they_count_drops) {
    for (const char* driver : {"net_ixgbe", "net_e1000_igb"}) {
        EXPECT_EQ(queue_settings(card_of(driver), 4, true).rx_drop_en, 0) << driver;
    }
    EXPECT_EQ(queue_settings(server_nic(), 4, true).rx_drop_en, 1);
    EXPECT_EQ(queue_settings(server_nic(), 1, true).rx_drop_en, 0);
}

TEST(port_plan, a_scalar_burst_mode_is_a_warning_with_its_likely_cause) {
    const auto warning = [](const char* mode, const config::input_settings& input) {
        return scalar_warning("nic", mode, plan_port("nic", server_nic(), input)).value_or("");
    };
    EXPECT_EQ(warning("Vector AVX2 Scattered", {}), "");
    EXPECT_THAT(warning("Scalar Scattered", {}), HasSubstr("input.mtu"));
    EXPECT_THAT(warning("Scalar Bulk Alloc", {.rx_descriptors = 3008}), HasSubstr("power of two"));
}

TEST(link_state, a_spare_port_of_a_card_is_no_gap_but_one_that_has_lost_its_link_is) {
    using enum input::link_state;
    EXPECT_FALSE(input::is_blind({up, up, unused}));
    EXPECT_TRUE(input::is_blind({up, down, unused}));
    EXPECT_TRUE(input::is_blind({unused, unused}));
}

}  // namespace
}  // namespace flowcensus::dpdk
