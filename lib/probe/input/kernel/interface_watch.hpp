#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "probe/host/interface_state.hpp"
#include "probe/input/kernel/packet_socket.hpp"

namespace flowcensus::kernel {

/// Follows the interface of one name, through its removal and return, and counts what it loses before any socket.
class interface_watch {
public:
    /// Throws std::runtime_error if there is no such interface, and std::system_error if this user may not capture.
    explicit interface_watch(const std::string& name);

    /// Brings state() and lost() up to date. The first look is the zero of lost().
    void look();

    [[nodiscard]] const std::string& name() const { return name_; }
    /// Nothing while no interface has the name.
    [[nodiscard]] const std::optional<host::interface_state>& state() const { return state_; }
    /// Whether it had a carrier all the time between the last two looks.
    [[nodiscard]] bool steady() const { return steady_; }
    [[nodiscard]] std::uint64_t lost() const { return lost_; }

private:
    void count_losses(const host::interface_losses& before, const host::interface_losses& now, std::uint64_t unwanted);

    std::string name_;
    std::optional<host::interface_state> state_;
    packet_socket unwanted_frames_;
    std::uint64_t unwanted_ahead_ = 0;  ///< Counted by the socket, and perhaps not yet by the interface.
    std::uint64_t lost_ = 0;
    bool looked_ = false;
    bool steady_ = false;
};

/// Logs each device, the interface or one below it, that merges the packets which it receives.
void warn_of_offloads(const host::interface_state& interface);

}  // namespace flowcensus::kernel
