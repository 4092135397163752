#pragma once

#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

namespace flowcensus::host {

/// How a DPDK driver differs from the usual one. drivers.cpp is the only place that names drivers.
struct driver_traits {
    std::string_view name;  ///< How DPDK's name for the driver begins.

    /// Its cards, by PCI vendor and ranges of device ids, where that must be known before DPDK starts.
    std::uint16_t vendor = 0;
    std::vector<std::pair<std::uint16_t, std::uint16_t>> devices = {};
    std::string_view kernel_driver = {};  ///< DPDK shares the card with this one, so it is not bound anew.
    std::string_view firmware = {};       ///< A file under /lib/firmware, without which the driver refuses the card.
    std::string_view firmware_package = {};
    unsigned most_ports = 1;  ///< On one PCI address.

    bool chains_slowly = false;        ///< Chained mbufs cost it its vector path, so each mbuf holds a whole frame.
    unsigned rings_when_chaining = 1;  ///< Mbufs that it keeps for each descriptor, when frames are chained.
    bool wants_power_of_two = false;   ///< Any other number of descriptors costs it its vector path.
    bool hides_queue_drops = false;    ///< With rx_drop_en, a full queue's drops are not in `imissed`.
    std::string_view port_drops = {};  ///< An extended statistic of drops that `imissed` leaves out.

    bool fills_all_queues = false;  ///< It has no RSS, and is fed on as many queues as its device string makes.
    bool shares_mbufs = false;      ///< The kernel or another process must be able to reach its mbufs.
    bool hides_drops = false;
    bool drops_in_sockets = false;  ///< It counts no drops, but the kernel does for its packet sockets.
    bool stamps_arrival = false;    ///< Its mbufs hold the kernel's time, in microseconds.
    std::vector<std::string_view> interface_options = {};  ///< Options that name the kernel interface which it reads.
};

/// By DPDK's name for a driver, or by a vdev string, which begins with it. Any other driver gets the defaults.
const driver_traits& driver_named(std::string_view name);

const driver_traits& driver_of_card(std::uint16_t vendor, std::uint16_t device);

/// Whether DPDK uses a card while it is bound to this driver of the kernel's.
bool is_shared_with_dpdk(std::string_view kernel_driver);

}  // namespace flowcensus::host
