#include "probe/input/dpdk/port.hpp"

#include <fmt/core.h>
#include <rte_dev.h>
#include <rte_errno.h>

#include <algorithm>
#include <optional>
#include <stdexcept>

#include "base/text/text_file.hpp"
#include "probe/host/pci_address.hpp"
#include "probe/input/dpdk/log.hpp"
#include "probe/input/dpdk/port_plan.hpp"

namespace flowcensus::dpdk {
namespace {

/// Goes by the name of the device rather than of its ports, which some drivers make up. Some versions of EAL keep an
/// address as it was typed.
std::vector<std::uint16_t> find_ports(const std::string& device) {
    std::vector<std::uint16_t> found;
    for (std::uint16_t id = rte_eth_find_next(0); id < RTE_MAX_ETHPORTS; id = rte_eth_find_next(id + 1)) {
        rte_eth_dev_info info{};
        if (rte_eth_dev_info_get(id, &info) == 0 && info.device != nullptr &&
            host::device_name(rte_dev_name(info.device)) == host::device_name(device)) {
            found.push_back(id);
        }
    }
    return found;
}

std::string probe_failure(const std::string& device) {
    const char* cure =
        host::pci_address(device)
            ? "no DPDK driver takes it. Install its driver (\"apt-cache search librte-net\" lists them), and see that "
              "no "
              "other program holds the port; \"flowcensus doctor -c FILE\" checks the rest"
            : "give a PCI address such as 0000:3b:00.0, or a vdev string such as net_pcap0,rx_iface_in=eth1 whose "
              "driver is installed and whose interface this user may open. For a kernel interface use --interface";
    return fmt::format("cannot open port \"{}\": {}", text::printable(device), cure);
}

void check_step(int result, const std::string& name, const char* step, const held_log& log) {
    if (result == 0) {
        return;
    }
    const char* cure = result == -ENOMEM
                           ? "it ran out of hugepages or mbufs; raise input.mbufs, lower input.rx_descriptors, or run "
                             "\"flowcensus doctor -c FILE\" for the hugepages to reserve"
                           : "try fewer input.rx_queues or input.rx_descriptors, or input.mtu: 1500";
    throw std::runtime_error(fmt::format("port {} cannot {} ({}): {}{}", text::printable(name), step,
                                         rte_strerror(std::abs(result)), cure, log.lines()));
}

}  // namespace

std::vector<std::uint16_t> probe_ports(const std::string& device) {
    const held_log log;
    std::vector<std::uint16_t> found = find_ports(device);
    if (found.empty() && rte_dev_probe(device.c_str()) == 0) {
        found = find_ports(device);
    }
    if (found.empty()) {
        throw std::runtime_error(probe_failure(device) + log.lines());
    }
    return found;
}

port::port(const std::string& device, std::uint16_t id) : name_(host::device_name(device)), id_(id) {
    const held_log log;
    check_step(rte_eth_dev_info_get(id_, &info_), name_, "describe itself", log);
}

port::~port() {
    const held_log unwanted;
    if (started_) {
        rte_eth_dev_stop(id_);
    }
    rte_eth_dev_close(id_);
    // A PCI device may have other ports, and goes when EAL does.
    if (!host::pci_address(name_)) {
        rte_dev_remove(info_.device);
    }
}

std::uint16_t port::configure(const rte_eth_conf& conf, std::uint16_t queues, std::uint16_t descriptors) {
    const held_log log;
    // Nothing is sent, but several drivers insist on queues in pairs.
    tx_queues_ = std::min(queues, info_.max_tx_queues);
    rx_descriptors_ = descriptors;
    check_step(rte_eth_dev_configure(id_, queues, tx_queues_, &conf), name_, "be configured", log);
    check_step(rte_eth_dev_adjust_nb_rx_tx_desc(id_, &rx_descriptors_, &tx_descriptors_), name_, "size its queues",
               log);
    return rx_descriptors_;
}

void port::start(std::span<const pool> pools) {
    const held_log log;
    const rte_eth_rxconf rx = queue_settings(info_, pools.size(), host::pci_address(name_).has_value());
    for (std::size_t i = 0; i < pools.size(); ++i) {
        const auto queue = static_cast<std::uint16_t>(i);
        rte_mempool* mbufs = pools[i].get();
        const auto socket = static_cast<unsigned>(mbufs->socket_id);
        check_step(rte_eth_rx_queue_setup(id_, queue, rx_descriptors_, socket, &rx, mbufs), name_, "set up a queue",
                   log);
        if (queue < tx_queues_) {
            check_step(rte_eth_tx_queue_setup(id_, queue, tx_descriptors_, socket, nullptr), name_, "set up a queue",
                       log);
        }
    }
    check_step(rte_eth_dev_start(id_), name_, "start", log);
    started_ = true;
}

std::optional<std::string> port::burst_mode(std::uint16_t queue) const {
    rte_eth_burst_mode mode{};
    return rte_eth_rx_burst_mode_get(id_, queue, &mode) == 0 ? std::optional<std::string>(mode.info) : std::nullopt;
}

}  // namespace flowcensus::dpdk
