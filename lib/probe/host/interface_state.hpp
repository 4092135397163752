#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace flowcensus::host {

/// Frames that an interface has lost since it was made.
struct interface_losses {
    std::uint64_t missed = 0;   ///< The hardware had no room for them.
    std::uint64_t errors = 0;   ///< Too long, too short, or with a bad checksum.
    std::uint64_t dropped = 0;  ///< rx_dropped: the driver's drops, but also captured frames that no protocol wanted.
};

/// A kernel interface of this process's network namespace, which /sys may not show.
struct interface_state {
    std::string name;
    int index = 0;
    bool up = false;       ///< Switched on...
    bool running = false;  ///< ...and with a carrier.
    bool loopback = false;
    bool ethernet = false;  ///< Its frames start with an Ethernet header, as loopback's do.
    bool veth = false;
    std::uint32_t mtu = 0;
    std::uint32_t max_mtu = 0;  ///< 0 if the driver sets none.
    std::uint32_t carrier_changes = 0;
    int master = 0;  ///< The index of the bridge or bond that it is a member of.
    int parent = 0;  ///< That of the interface below a VLAN, or of a veth's other end, if it is in this namespace.
    interface_losses losses;
};

/// These ask over netlink, and throw std::system_error if that fails.
std::vector<interface_state> kernel_interfaces();
std::optional<interface_state> find_interface(const std::string& name);

/// `top`, and then each of `all` through which its frames come: members and parents, and theirs.
std::vector<interface_state> with_lower_devices(const interface_state& top, const std::vector<interface_state>& all);

/// Why `name` cannot be opened, with the names that can.
std::string no_such_interface(const std::string& name);

}  // namespace flowcensus::host
