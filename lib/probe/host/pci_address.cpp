#include "probe/host/pci_address.hpp"

#include <fmt/core.h>

#include <cstdio>

namespace flowcensus::host {

std::optional<std::string> pci_address(const std::string& port) {
    const std::string typed = port.substr(0, port.find(','));
    const std::string full = typed.find(':') == typed.rfind(':') ? "0:" + typed : typed;
    unsigned domain = 0;
    unsigned bus = 0;
    unsigned slot = 0;
    unsigned function = 0;
    char extra = 0;
    if (std::sscanf(full.c_str(), "%x:%x:%x.%x%c", &domain, &bus, &slot, &function, &extra) != 4 ||
        (bus | slot | function) > 0xffU) {
        return std::nullopt;
    }
    return fmt::format("{:04x}:{:02x}:{:02x}.{:x}", domain, bus, slot, function);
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

}  // namespace flowcensus::host
