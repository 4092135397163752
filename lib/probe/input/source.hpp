#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "probe/packet/burst.hpp"

namespace flowcensus::input {

/// Packets that a port lost before they were received, since it started.
struct port_losses {
    std::uint64_t dropped_nic = 0;     ///< No room in the device's or the kernel's queue, or a receive error.
    std::uint64_t no_mbuf = 0;         ///< Times that the driver found the pool empty.
    std::uint64_t dropped_device = 0;  ///< The part of dropped_nic that the device itself refused.
};

/// What captures have shown to be wrong with them so far. Each RX stage of a replay finds the same.
struct capture_faults {
    std::uint64_t lost = 0;  ///< Packets that the capture card says it dropped.
    std::uint64_t wild_timestamps = 0;
    std::uint64_t repeated_packets = 0;  ///< Found in two files, with the same time and bytes.
    std::uint64_t misordered_syns = 0;   ///< Stored after later packets that are, or may be, of their own flows.
};

/// Where one RX stage gets its frames. It is used by one thread at a time.
class source {
public:
    source() = default;
    source(const source&) = delete;
    source& operator=(const source&) = delete;
    virtual ~source() = default;

    /// Releases the previous burst and fills `frames`. It may leave it empty, and waits at most about 50 ms.
    /// Returns false, with no frames, when the input has ended.
    virtual bool receive(packet::burst& frames) = 0;

    /// After the end: a message for each file that was cut or corrupt, naming the file and the place.
    [[nodiscard]] virtual std::vector<std::string> damage() const { return {}; }

    [[nodiscard]] virtual capture_faults faults() const { return {}; }

    /// The share of the input read so far, or a negative number when its length is unknown.
    [[nodiscard]] virtual double progress() const { return -1; }

    /// Called at the end of each bin, and a few times a second. Only one source of a port reports its losses.
    virtual port_losses losses() { return {}; }
};

}  // namespace flowcensus::input
