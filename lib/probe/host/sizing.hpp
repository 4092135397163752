#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "probe/config/settings.hpp"
#include "probe/host/drivers.hpp"
#include "probe/host/machine_info.hpp"

/// How many queues and how much memory the ports take. All of it is known before DPDK starts.
namespace flowcensus::host {

/// The bytes of a frame that a usual mbuf holds.
inline constexpr unsigned usual_frame_room = 2048;

/// Mbufs that a pool needs beyond those that the driver keeps: a burst in hand, and the next refill.
inline constexpr unsigned spare_mbufs = 256;

/// The pool of one RX queue.
struct pool_size {
    unsigned frame_room = usual_frame_room;
    unsigned kept = 0;  ///< The mbufs that the driver keeps in its rings.
    unsigned mbufs = 0;
};

/// `chained` says whether a frame may take several mbufs.
pool_size size_pool(const driver_traits& driver, const config::input_settings& input, unsigned descriptors,
                    bool chained);

/// The most ports behind an entry of input.ports.
unsigned most_ports(const machine_info& machine, const std::string& entry);

/// The most RX stages that `input` can need. A port may turn out to have fewer queues.
std::size_t most_rx_queues(const machine_info& machine, const config::input_settings& input);

/// An estimate of the memory that one entry takes: its pools, and an allowance for the driver's own rings.
std::uint64_t port_memory(const machine_info& machine, const config::input_settings& input, const std::string& entry);
/// The same for all the entries, or for one usual port if there are none.
std::uint64_t port_memory(const machine_info& machine, const config::input_settings& input);

}  // namespace flowcensus::host
