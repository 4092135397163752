#include "probe/input/dpdk/port_watch.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <sstream>
#include <utility>

namespace flowcensus::dpdk {
namespace {

/// The kernel interfaces that a vdev string names. libpcap also takes names that are none, such as "any".
std::vector<std::string> interfaces_named(const std::string& entry, const host::driver_traits& driver) {
    std::vector<std::string> names;
    std::istringstream options(entry);
    for (std::string option; std::getline(options, option, ',');) {
        const std::size_t equals = option.find('=');
        const std::string value = option.substr(equals + 1);
        if (std::ranges::count(driver.interface_options, option.substr(0, equals)) != 0 &&
            host::find_interface(value)) {
            names.push_back(value);
        }
    }
    return names;
}

}  // namespace

std::optional<std::uint32_t> link_speed(const port& started) {
    rte_eth_link link{};
    const int result = rte_eth_link_get_nowait(started.id(), &link);
    if (result != -ENOTSUP && (result != 0 || link.link_status != RTE_ETH_LINK_UP)) {
        return std::nullopt;
    }
    return link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN ? link.link_speed : 0;
}

port_watch::interface_behind::interface_behind(const std::string& name) : watch(name) {
    const host::interface_state first = watch.state().value_or(host::interface_state{});
    index = first.index;
    kernel::warn_of_offloads(first);
}

port_watch::port_watch(const port& watched, std::string label, const std::string& entry, std::vector<int> sockets)
    : port_(watched), driver_(host::driver_named(watched.info().driver_name)), label_(std::move(label)) {
    if (driver_.drops_in_sockets) {
        sockets_ = std::move(sockets);
    }
    for (const std::string& name : interfaces_named(entry, driver_)) {
        interfaces_.emplace_back(name);
    }
}

bool port_watch::interfaces_up() {
    bool steady = true;
    for (interface_behind& each : interfaces_) {
        each.watch.look();
        const auto& now = each.watch.state();
        const bool gone = !now || now->index != each.index;
        if (gone && !std::exchange(interface_gone_, true)) {
            spdlog::error(
                "port {}: its interface has been removed or renamed; restart flowcensus once it is back, or "
                "capture with --interface, which resumes by itself",
                label_);
        }
        steady = steady && !gone && each.watch.steady();
    }
    return steady;
}

input::link_state port_watch::link() {
    const std::optional<std::uint32_t> speed = interfaces_up() ? link_speed(port_) : std::nullopt;
    if (std::exchange(up_, speed.has_value()) != speed.has_value()) {
        if (speed) {
            spdlog::info("port {}: link up{}", label_, *speed != 0 ? fmt::format(" at {} Mbit/s", *speed) : "");
        } else {
            spdlog::warn("port {}: link down", label_);
        }
    }
    ever_up_ = ever_up_ || speed;
    if (speed) {
        return input::link_state::up;
    }
    return ever_up_ || driver_.most_ports == 1 ? input::link_state::down : input::link_state::unused;
}

std::uint64_t port_watch::port_drops() const {
    std::uint64_t id = 0;
    std::uint64_t drops = 0;
    const std::string statistic(driver_.port_drops);
    if (!statistic.empty() && rte_eth_xstats_get_id_by_name(port_.id(), statistic.c_str(), &id) == 0) {
        rte_eth_xstats_get_by_id(port_.id(), &id, &drops, 1);
    }
    return drops;
}

input::port_losses port_watch::losses() {
    for (const int fd : sockets_) {
        socket_drops_ += kernel::take_socket_counts(fd).dropped;
    }
    rte_eth_stats stats{};
    if (rte_eth_stats_get(port_.id(), &stats) != 0) {
        return {};
    }
    std::uint64_t refused = stats.ierrors + port_drops();
    for (const interface_behind& each : interfaces_) {
        refused += each.watch.lost();
    }
    const input::port_losses total{std::max(stats.imissed, socket_drops_) + refused, stats.rx_nombuf, refused};
    const input::port_losses zero = zero_.value_or(total);
    zero_ = zero;
    const auto since_zero = [&](auto count) { return total.*count - std::min(total.*count, zero.*count); };
    return {since_zero(&input::port_losses::dropped_nic), since_zero(&input::port_losses::no_mbuf),
            since_zero(&input::port_losses::dropped_device)};
}

std::uint32_t port_watch::interface_mtu() const {
    std::uint32_t mtu = 0;
    for (const interface_behind& each : interfaces_) {
        const auto& now = each.watch.state();
        mtu = std::max(mtu, now ? now->mtu : 0);
    }
    return mtu;
}

}  // namespace flowcensus::dpdk
