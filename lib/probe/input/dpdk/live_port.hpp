#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "probe/config/settings.hpp"
#include "probe/input/dpdk/eal.hpp"
#include "probe/input/source.hpp"

namespace flowcensus::dpdk {

class device;

/// The most sources that live_input gives for `input`: known before EAL starts.
std::size_t most_live_queues(const config::input_settings& input);

/// The open ports of `input.ports`, or the kernel interface `input.interface`. They capture from construction on.
class live_input {
public:
    /// `queue_cpus` holds the CPU that will poll each source, in order; it decides the NUMA node of a pool where the
    /// device has none. Throws with the cause and the command that mends it.
    live_input(eal& environment, const config::input_settings& input, const std::vector<unsigned>& queue_cpus);
    live_input(const live_input&) = delete;
    live_input& operator=(const live_input&) = delete;
    ~live_input();

    /// One for each queue, port by port. They never wait, and live as long as this object.
    [[nodiscard]] const std::vector<input::source*>& sources() const { return sources_; }

    /// Logs changes of link state. The supervising thread calls it a few times a second.
    void watch();

    /// Ends the capture, from the supervising thread. Each source goes on to deliver what its queue holds, and then
    /// its receive() returns false, within about a second. losses() is final after that.
    void stop();

private:
    std::vector<std::unique_ptr<device>> devices_;
    std::vector<input::source*> sources_;
};

}  // namespace flowcensus::dpdk
