#include "probe/host/pci_address.hpp"

#include <rte_pci.h>

#include <fmt/core.h>

namespace flowcensus::dpdk {

std::optional<std::string> pci_address(const std::string& port) {
    rte_pci_addr address{};
    if (rte_pci_addr_parse(port.substr(0, port.find(',')).c_str(), &address) != 0) {
        return std::nullopt;
    }
    return fmt::format("{:04x}:{:02x}:{:02x}.{:x}", address.domain, address.bus, address.devid, address.function);
}

std::string device_name(const std::string& port) {
    return pci_address(port).value_or(port.substr(0, port.find(',')));
}

std::vector<std::string> pci_addresses(const std::vector<std::string>& ports) {
    std::vector<std::string> addresses;
    for (const std::string& port : ports) {
        if (const auto address = pci_address(port)) {
            addresses.push_back(*address);
        }
    }
    return addresses;
}

}  // namespace flowcensus::dpdk
