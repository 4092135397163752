#pragma once

#include <cstdint>
#include <list>
#include <optional>
#include <string>
#include <vector>

#include "probe/host/drivers.hpp"
#include "probe/input/device.hpp"
#include "probe/input/dpdk/port.hpp"
#include "probe/input/kernel/interface_watch.hpp"

namespace flowcensus::dpdk {

/// The link and the losses of a started port, from wherever its driver leaves them.
class port_watch {
public:
    /// `entry` is from input.ports. `sockets` are the packet sockets that probing it opened.
    port_watch(const port& watched, std::string label, const std::string& entry, std::vector<int> sockets);

    /// Logs each change.
    input::link_state link();

    /// Since the first call.
    input::port_losses losses();

    /// That of the kernel interfaces behind a virtual port; 0 if there are none.
    [[nodiscard]] std::uint32_t interface_mtu() const;

private:
    /// A virtual port knows nothing of the state of its interface, and stays bound to the one that it opened.
    struct interface_behind {
        explicit interface_behind(const std::string& name);
        kernel::interface_watch watch;
        int index;
    };

    bool interfaces_up();
    [[nodiscard]] std::uint64_t port_drops() const;

    const port& port_;
    const host::driver_traits& driver_;
    std::string label_;
    std::vector<int> sockets_;
    std::list<interface_behind> interfaces_;
    std::uint64_t socket_drops_ = 0;
    std::optional<input::port_losses> zero_;
    std::optional<bool> up_;
    bool ever_up_ = false;
    bool interface_gone_ = false;
};

/// Whether a started port has its link now, with its speed in Mbit/s if that is known and 0 if not.
std::optional<std::uint32_t> link_speed(const port& started);

}  // namespace flowcensus::dpdk
