#pragma once

#include <rte_ethdev.h>

#include <cstdint>
#include <span>
#include <string>

#include "probe/input/dpdk/pool.hpp"

namespace flowcensus::dpdk {

/// An Ethernet device, from probing to removal. The pools that it is started on must outlive it.
/// Making, starting and destroying ports is for one thread at a time.
class port {
public:
    /// `device` is a PCI address or a vdev string. One that EAL has probed already is taken as it is.
    explicit port(const std::string& device);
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
