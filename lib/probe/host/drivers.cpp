#include "probe/host/drivers.hpp"

#include <algorithm>

namespace flowcensus::host {
namespace {

constexpr std::uint16_t intel = 0x8086;
constexpr std::uint16_t nvidia = 0x15b3;
constexpr std::uint16_t broadcom = 0x14e4;
constexpr std::uint16_t chelsio = 0x1425;

/// The places in comments are in DPDK 22.11's source.
const std::vector<driver_traits>& unusual_drivers() {
    static const std::vector<driver_traits> table{
        // Chaining takes 8 descriptors a packet at MTU 9000 (mlx5_rxq.c); imissed is out_of_buffer alone
        // (mlx5_stats.c).
        {.name = "mlx5_",
         .vendor = nvidia,
         .devices = {{0x1013, 0x10ff}, {0xa2d2, 0xa2df}},
         .kernel_driver = "mlx5_core",
         .chains_slowly = true,
         .port_drops = "rx_phy_discard_packets"},
        {.name = "net_mlx4",
         .vendor = nvidia,
         .devices = {{0x1003, 0x1007}},
         .kernel_driver = "mlx4_core",
         .most_ports = 2},
        {.name = "net_mana", .kernel_driver = "mana"},
        {.name = "net_cxgbe", .vendor = chelsio, .devices = {{0x5400, 0x54ff}, {0x6400, 0x64ff}}, .most_ports = 4},
        // The later parts of a frame go to a ring four times the size of the RX ring (bnxt_ring.h).
        {.name = "net_bnxt",
         .vendor = broadcom,
         .devices = {{0x1604, 0x1614}, {0x16c0, 0x16f0}, {0x1750, 0x1819}, {0xd800, 0xd8ff}},
         .rings_when_chaining = 5},
        // 0x1889, among the E800 series' ids, is its virtual function.
        {.name = "net_ice",
         .vendor = intel,
         .devices = {{0x124c, 0x124f},
                     {0x151d, 0x151d},
                     {0x1591, 0x159b},
                     {0x1888, 0x1888},
                     {0x188a, 0x189a},
                     {0x579c, 0x579f}},
         .firmware = "intel/ice/ddp/ice.pkg",
         .firmware_package = "firmware-misc-nonfree",
         .wants_power_of_two = true},
        {.name = "net_i40e", .wants_power_of_two = true},
        {.name = "net_ixgbe", .hides_queue_drops = true},
        {.name = "net_e1000_igb", .hides_queue_drops = true},

        {.name = "net_af_packet", .fills_all_queues = true, .drops_in_sockets = true, .interface_options = {"iface"}},
        {.name = "net_af_xdp",
         .fills_all_queues = true,
         .shares_mbufs = true,
         .hides_drops = true,
         .interface_options = {"iface"}},
        {.name = "net_pcap",
         .fills_all_queues = true,
         .stamps_arrival = true,
         .interface_options = {"iface", "rx_iface", "rx_iface_in"}},
        {.name = "net_tap", .hides_drops = true},
        {.name = "net_memif", .shares_mbufs = true},
        {.name = "net_virtio_user", .shares_mbufs = true},
    };
    return table;
}

template <typename Predicate>
const driver_traits& first_driver(Predicate fits) {
    static const driver_traits usual;
    const auto found = std::ranges::find_if(unusual_drivers(), fits);
    return found != unusual_drivers().end() ? *found : usual;
}

}  // namespace

const driver_traits& driver_named(std::string_view name) {
    return first_driver([&](const driver_traits& driver) { return name.starts_with(driver.name); });
}

const driver_traits& driver_of_card(std::uint16_t vendor, std::uint16_t device) {
    const auto holds_device = [&](const auto& range) { return range.first <= device && device <= range.second; };
    return first_driver([&](const driver_traits& driver) {
        return driver.vendor == vendor && std::ranges::any_of(driver.devices, holds_device);
    });
}

bool is_shared_with_dpdk(std::string_view kernel_driver) {
    return !kernel_driver.empty() &&
           std::ranges::count(unusual_drivers(), kernel_driver, &driver_traits::kernel_driver) != 0;
}

}  // namespace flowcensus::host
