#pragma once

#include <vector>

#include "probe/input/source.hpp"

namespace flowcensus::input {

/// Something that captures from a link, from construction on. Its methods are for the supervising thread.
class device {
public:
    device() = default;
    device(const device&) = delete;
    device& operator=(const device&) = delete;
    virtual ~device() = default;

    /// One for each queue. They never wait, and live as long as the device.
    [[nodiscard]] virtual std::vector<source*> sources() const = 0;

    /// A few times a second: reads the device's losses, and logs changes of link state.
    virtual void watch() = 0;

    /// Each source goes on to deliver what its queue holds, and ends within about a second. Its losses are then final.
    virtual void stop() = 0;
};

}  // namespace flowcensus::input
