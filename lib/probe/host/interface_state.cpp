#include "probe/host/interface_state.hpp"

#include <fmt/core.h>
#include <ifaddrs.h>
#include <linux/ethtool.h>
#include <linux/if_link.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <memory>
#include <system_error>

#include "base/posix/descriptor.hpp"
#include "base/text/text_file.hpp"
#include "probe/host/machine_info.hpp"

namespace flowcensus::host {
namespace {

bool ask_interface(const std::string& name, unsigned long question, ifreq& request) {
    const posix::descriptor channel(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    name.copy(request.ifr_name, IFNAMSIZ - 1);
    return ioctl(channel.get(), question, &request) == 0;
}

std::uint32_t ethtool_value_of(const std::string& name, std::uint32_t command) {
    ethtool_value value{.cmd = command, .data = 0};
    ifreq request{};
    request.ifr_data = reinterpret_cast<char*>(&value);
    return ask_interface(name, SIOCETHTOOL, request) ? value.data : 0;
}

interface_state state_of(const ifaddrs& entry) {
    const auto& counts = *static_cast<const rtnl_link_stats*>(entry.ifa_data);
    ifreq request{};
    const bool typed = ask_interface(entry.ifa_name, SIOCGIFHWADDR, request);
    const bool loopback = (entry.ifa_flags & IFF_LOOPBACK) != 0;
    return {.name = entry.ifa_name,
            .index = static_cast<int>(if_nametoindex(entry.ifa_name)),
            .up = (entry.ifa_flags & IFF_UP) != 0,
            .running = (entry.ifa_flags & IFF_RUNNING) != 0,
            .loopback = loopback,
            .ethernet = loopback || (typed && request.ifr_hwaddr.sa_family == ARPHRD_ETHER),
            // Drivers report the same event under one or several of these. rx_dropped has frames that a capture sees.
            .missed = std::max({counts.rx_missed_errors, counts.rx_fifo_errors, counts.rx_over_errors})};
}

/// All the interfaces, or only the one called `wanted`.
std::vector<interface_state> list_interfaces(const std::optional<std::string>& wanted) {
    ifaddrs* first = nullptr;
    if (getifaddrs(&first) != 0) {
        throw std::system_error(errno, std::generic_category(), "cannot list the network interfaces over netlink");
    }
    const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> list(first, freeifaddrs);
    std::vector<interface_state> found;
    for (const ifaddrs* entry = first; entry != nullptr; entry = entry->ifa_next) {
        // Entries without statistics are an interface's addresses.
        if (entry->ifa_data != nullptr && (!wanted || *wanted == entry->ifa_name)) {
            found.push_back(state_of(*entry));
        }
    }
    return found;
}

}  // namespace

std::vector<interface_state> kernel_interfaces() {
    return list_interfaces(std::nullopt);
}

std::optional<interface_state> find_interface(const std::string& name) {
    const std::vector<interface_state> found = list_interfaces(name);
    return found.empty() ? std::nullopt : std::optional(found.front());
}

std::string no_such_interface(const std::string& name) {
    std::string names;
    for (const interface_state& each : kernel_interfaces()) {
        names += (names.empty() ? "" : ", ") + each.name;
    }
    return text::printable(fmt::format("there is no interface \"{}\"; this machine has {}", name, names));
}

std::vector<std::string> merging_offloads(const std::string& name) {
    std::vector<std::string> on;
    if (ethtool_value_of(name, ETHTOOL_GGRO) != 0) {
        on.emplace_back("gro");
    }
    if ((ethtool_value_of(name, ETHTOOL_GFLAGS) & ETH_FLAG_LRO) != 0) {
        on.emplace_back("lro");
    }
    return on;
}

std::string offload_command(const std::string& name, const std::vector<std::string>& offloads) {
    std::string command = "sudo ethtool -K " + shell_word(name);
    for (const std::string& offload : offloads) {
        command += " " + offload + " off";
    }
    return command;
}

}  // namespace flowcensus::host
