#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace flowcensus::host {

/// A kernel interface of this process's network namespace, which /sys may not show.
struct interface_state {
    std::string name;
    int index = 0;
    bool up = false;       ///< Switched on...
    bool running = false;  ///< ...and with a carrier.
    bool loopback = false;
    bool ethernet = false;     ///< Its frames start with an Ethernet header, as loopback's do.
    std::uint32_t missed = 0;  ///< Frames that the hardware had no room for. It wraps.
};

std::vector<interface_state> kernel_interfaces();

std::optional<interface_state> find_interface(const std::string& name);

/// Why `name` cannot be opened, with the names that can.
std::string no_such_interface(const std::string& name);

/// ethtool's names for the offloads that are on and merge received packets: "gro", "lro".
std::vector<std::string> merging_offloads(const std::string& name);

/// The command that turns `offloads` off.
std::string offload_command(const std::string& name, const std::vector<std::string>& offloads);

}  // namespace flowcensus::host
