#include "probe/host/sizing.hpp"

#include <algorithm>
#include <bit>

#include "probe/host/pci_address.hpp"

namespace flowcensus::host {
namespace {

/// Ethernet's header and checksum, VLAN tags, and what a driver puts before a frame.
constexpr unsigned frame_overhead = 64;

std::optional<pci_device> card_at(const machine_info& machine, const std::string& entry) {
    const auto address = pci_address(entry);
    return address ? machine.find_device(*address) : std::nullopt;
}

}  // namespace

pool_size size_pool(const driver_traits& driver, const config::input_settings& input, unsigned descriptors,
                    bool chained) {
    constexpr unsigned largest_frame_room = 63U << 10U;
    constexpr unsigned for_caches = 1023;
    pool_size size{.kept = descriptors};
    if (driver.chains_slowly) {
        size.frame_room =
            std::clamp((input.mtu + frame_overhead + 1023) & ~1023U, usual_frame_room, largest_frame_room);
    } else if (chained && driver.rings_when_chaining > 1) {
        size.kept = driver.rings_when_chaining * std::bit_ceil(descriptors);
    }
    // Twice the descriptors at least, since several drivers keep a second ring for jumbo frames.
    size.mbufs = input.mbufs != 0 ? input.mbufs : std::max(size.kept, 2 * descriptors) + for_caches;
    return size;
}

unsigned most_ports(const machine_info& machine, const std::string& entry) {
    const auto card = card_at(machine, entry);
    if (!card) {
        return 1;
    }
    const auto named = static_cast<unsigned>(card->interfaces.size());
    return named != 0 ? std::min(named, card->traits->most_ports) : card->traits->most_ports;
}

std::size_t most_rx_queues(const machine_info& machine, const config::input_settings& input) {
    std::size_t ports = input.ports.empty() ? 1 : 0;
    for (const std::string& entry : input.ports) {
        ports += most_ports(machine, entry);
    }
    return ports * input.rx_queues;
}

std::uint64_t port_memory(const machine_info& machine, const config::input_settings& input, const std::string& entry) {
    constexpr std::uint64_t mbuf_overhead = 512;
    constexpr std::uint64_t driver_bytes = 16ULL << 20U;
    const auto card = card_at(machine, entry);
    const pool_size pool = size_pool(card ? *card->traits : driver_named(entry), input, input.rx_descriptors,
                                     input.mtu + frame_overhead > usual_frame_room);
    return most_ports(machine, entry) *
           (input.rx_queues * (pool.frame_room + mbuf_overhead) * pool.mbufs + driver_bytes);
}

std::uint64_t port_memory(const machine_info& machine, const config::input_settings& input) {
    std::uint64_t bytes = input.ports.empty() ? port_memory(machine, input, "") : 0;
    for (const std::string& entry : input.ports) {
        bytes += port_memory(machine, input, entry);
    }
    return bytes;
}

}  // namespace flowcensus::host
