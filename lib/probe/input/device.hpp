#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "probe/input/source.hpp"

namespace flowcensus::input {

enum class link_state : std::uint8_t {
    up,
    down,    ///< Or it has been since the last look, or the interface is gone.
    unused,  ///< One of a card's several ports, which has never had a link.
};

/// One dark port loses a direction of the link, so the others cannot make up for it.
inline bool is_blind(const std::vector<link_state>& links) {
    return std::ranges::count(links, link_state::down) != 0 || std::ranges::count(links, link_state::up) == 0;
}

/// Something that captures from a link. Its methods are for the supervising thread.
class device {
public:
    device() = default;
    device(const device&) = delete;
    device& operator=(const device&) = delete;
    virtual ~device() = default;

    /// One for each queue. They never wait, and live as long as the device.
    [[nodiscard]] virtual std::vector<source*> sources() const = 0;

    /// Once the sources are being polled. What came or was lost before is no part of the capture.
    virtual void start() = 0;

    /// Several times a second, between start() and stop(): reads the device's losses, and logs changes of link state.
    virtual link_state watch() = 0;

    /// Each source goes on to deliver what its queue holds, and ends within about a second. Its losses are then final.
    virtual void stop() = 0;
};

}  // namespace flowcensus::input
