#pragma once

#include <rte_ethdev.h>

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "probe/input/dpdk/pool.hpp"

namespace flowcensus::dpdk {

/// The ports of `device`, a PCI address or a vdev string: at least one. It is probed unless EAL has done that.
std::vector<std::uint16_t> probe_ports(const std::string& device);

/// An Ethernet port, from probing to removal. The pools that it is started on must outlive it.
/// Making, starting and destroying ports is for one thread at a time.
class port {
public:
    port(const std::string& device, std::uint16_t id);
    /// The device's first port.
    explicit port(const std::string& device) : port(device, probe_ports(device).front()) {}
    port(const port&) = delete;
    port& operator=(const port&) = delete;
    ~port();

    [[nodiscard]] std::uint16_t id() const { return id_; }
    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] const rte_eth_dev_info& info() const { return info_; }

    /// Returns the number of descriptors nearest to `descriptors` that the device allows.
    std::uint16_t configure(const rte_eth_conf& conf, std::uint16_t queues, std::uint16_t descriptors);

    /// Sets up a queue on each pool, and starts receiving.
    void start(std::span<const pool> pools);

    /// The driver's name for the code that reads a started queue, if it tells.
    [[nodiscard]] std::optional<std::string> burst_mode(std::uint16_t queue) const;

private:
    std::string name_;
    std::uint16_t id_ = 0;
    rte_eth_dev_info info_{};
    std::uint16_t rx_descriptors_ = 0;
    std::uint16_t tx_descriptors_ = 512;
    std::uint16_t tx_queues_ = 0;
    bool started_ = false;
};

}  // namespace flowcensus::dpdk
