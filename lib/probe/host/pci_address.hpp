#pragma once

#include <optional>
#include <string>
#include <vector>

namespace flowcensus::host {

/// The address in an entry of input.ports as Linux writes it ("3B:00.1,key=1" gives "0000:3b:00.1"), or nothing for a
/// virtual device.
std::optional<std::string> pci_address(const std::string& port);

/// What DPDK calls the device of such an entry: its address, or a vdev string less its options.
std::string device_name(const std::string& port);

/// The addresses of those entries that have one.
std::vector<std::string> pci_addresses(const std::vector<std::string>& ports);

}  // namespace flowcensus::host
