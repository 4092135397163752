#include "probe/host/interface_state.hpp"

#include <fmt/core.h>
#include <libmnl/libmnl.h>
#include <linux/if_arp.h>
#include <linux/rtnetlink.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <memory>
#include <string_view>
#include <system_error>

#include "base/text/text_file.hpp"

namespace flowcensus::host {
namespace {

/// A message's attributes, by type.
using link_attributes = std::array<const nlattr*, IFLA_MAX + 1>;

int note_attribute(const nlattr* attribute, void* found) {
    if (const std::uint16_t type = mnl_attr_get_type(attribute); type <= IFLA_MAX) {
        (*static_cast<link_attributes*>(found))[type] = attribute;
    }
    return MNL_CB_OK;
}

interface_losses losses_in(const nlattr* statistics) {
    rtnl_link_stats64 counts{};
    if (statistics != nullptr) {
        std::memcpy(&counts, mnl_attr_get_payload(statistics),
                    std::min<std::size_t>(sizeof counts, mnl_attr_get_payload_len(statistics)));
    }
    // Drivers report one overflow under one or several names.
    return {.missed = std::max({counts.rx_missed_errors, counts.rx_fifo_errors, counts.rx_over_errors}),
            .errors = counts.rx_length_errors + counts.rx_crc_errors + counts.rx_frame_errors,
            .dropped = counts.rx_dropped};
}

std::string_view kind_in(const nlattr* link_info) {
    link_attributes found{};
    if (link_info != nullptr) {
        mnl_attr_parse_nested(link_info, note_attribute, &found);
    }
    return found[IFLA_INFO_KIND] != nullptr ? mnl_attr_get_str(found[IFLA_INFO_KIND]) : "";
}

int note_interface(const nlmsghdr* message, void* list) {
    const auto& link = *static_cast<const ifinfomsg*>(mnl_nlmsg_get_payload(message));
    link_attributes found{};
    mnl_attr_parse(message, sizeof link, note_attribute, &found);
    const auto number = [&](unsigned type) { return found[type] != nullptr ? mnl_attr_get_u32(found[type]) : 0; };
    static_cast<std::vector<interface_state>*>(list)->push_back({
        .name = found[IFLA_IFNAME] != nullptr ? mnl_attr_get_str(found[IFLA_IFNAME]) : "",
        .index = link.ifi_index,
        .up = (link.ifi_flags & IFF_UP) != 0,
        .running = (link.ifi_flags & IFF_LOWER_UP) != 0,
        .loopback = link.ifi_type == ARPHRD_LOOPBACK,
        .ethernet = link.ifi_type == ARPHRD_LOOPBACK || link.ifi_type == ARPHRD_ETHER,
        .veth = kind_in(found[IFLA_LINKINFO]) == "veth",
        .mtu = number(IFLA_MTU),
        .max_mtu = number(IFLA_MAX_MTU),
        .carrier_changes = number(IFLA_CARRIER_CHANGES),
        .master = static_cast<int>(number(IFLA_MASTER)),
        .parent = found[IFLA_LINK_NETNSID] == nullptr ? static_cast<int>(number(IFLA_LINK)) : 0,
        .losses = losses_in(found[IFLA_STATS64]),
    });
    return MNL_CB_OK;
}

/// All the interfaces, or only the one called `wanted`.
std::vector<interface_state> list_interfaces(const std::optional<std::string>& wanted) {
    std::vector<char> buffer(std::size_t{64} << 10U);
    nlmsghdr* request = mnl_nlmsg_put_header(buffer.data());
    request->nlmsg_type = RTM_GETLINK;
    request->nlmsg_flags = NLM_F_REQUEST | (wanted ? NLM_F_ACK : NLM_F_DUMP);
    mnl_nlmsg_put_extra_header(request, sizeof(ifinfomsg));
    if (wanted) {
        mnl_attr_put_strz(request, IFLA_IFNAME, wanted->c_str());
    }
    const std::unique_ptr<mnl_socket, int (*)(mnl_socket*)> channel(mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC),
                                                                    mnl_socket_close);
    std::vector<interface_state> found;
    int state = channel && mnl_socket_sendto(channel.get(), request, request->nlmsg_len) > 0 ? MNL_CB_OK : MNL_CB_ERROR;
    while (state == MNL_CB_OK) {
        const ssize_t size = mnl_socket_recvfrom(channel.get(), buffer.data(), buffer.size());
        state = size < 0 ? MNL_CB_ERROR
                         : mnl_cb_run(buffer.data(), static_cast<std::size_t>(size), 0, 0, note_interface, &found);
    }
    // EINTR says that an interface came or went meanwhile, so that the list may be short.
    if (state == MNL_CB_ERROR && errno != ENODEV && errno != EINTR) {
        throw std::system_error(errno, std::generic_category(), "cannot list the network interfaces over netlink");
    }
    return found;
}

}  // namespace

std::vector<interface_state> kernel_interfaces() {
    return list_interfaces(std::nullopt);
}

std::optional<interface_state> find_interface(const std::string& name) {
    if (name.empty() || name.size() >= IFNAMSIZ) {
        return std::nullopt;
    }
    const std::vector<interface_state> found = list_interfaces(name);
    return found.empty() ? std::nullopt : std::optional(found.front());
}

std::vector<interface_state> with_lower_devices(const interface_state& top, const std::vector<interface_state>& all) {
    std::vector<interface_state> stack{top};
    for (std::size_t i = 0; i < stack.size(); ++i) {
        for (const interface_state& other : all) {
            const bool below = other.master == stack[i].index || (other.index == stack[i].parent && !stack[i].veth);
            if (below && std::ranges::count(stack, other.index, &interface_state::index) == 0) {
                stack.push_back(other);
            }
        }
    }
    return stack;
}

std::string no_such_interface(const std::string& name) {
    std::string names;
    for (const interface_state& each : kernel_interfaces()) {
        names += (names.empty() ? "" : ", ") + each.name;
    }
    return text::printable(fmt::format("there is no interface \"{}\"; this machine has {}", name, names));
}

}  // namespace flowcensus::host
