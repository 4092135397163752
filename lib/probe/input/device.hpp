#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "probe/config/settings.hpp"
#include "probe/input/source.hpp"

namespace flowcensus::dpdk {

/// Something that captures from a link. See live_input for what the methods do.
class device {
public:
    device() = default;
    device(const device&) = delete;
    device& operator=(const device&) = delete;
    virtual ~device() = default;

    [[nodiscard]] virtual std::vector<input::source*> sources() const = 0;
    virtual void watch() = 0;
    virtual void stop() = 0;
};

/// An entry of input.ports. `cpus` starts with the CPU of its first queue, and may be short.
std::unique_ptr<device> open_live_port(const std::string& name, const config::input_settings& input,
                                       std::span<const unsigned> cpus);

/// input.interface.
std::unique_ptr<device> open_kernel_interface(const config::input_settings& input);

}  // namespace flowcensus::dpdk
