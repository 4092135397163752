#include "probe/host/interface_checks.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text/text_file.hpp"
#include "base/text/words.hpp"

namespace flowcensus::host {
namespace {

std::string label_under(const interface_state& top, const interface_state& device) {
    return text::printable(device.index == top.index ? top.name : fmt::format("{} (below {})", device.name, top.name));
}

std::string mtu_command(const std::string& interface, std::uint32_t mtu) {
    return fmt::format("sudo ip link set dev {} mtu {}", text::shell_word(interface), mtu);
}

/// A veth hands its other end what it was given, unsplit.
const interface_state* other_end(const network_info& network, const interface_state& device) {
    const auto found = std::ranges::find(network.interfaces, device.parent, &interface_state::index);
    return device.veth && found != network.interfaces.end() ? &*found : nullptr;
}

finding check_link(const interface_state& top) {
    const std::string label = text::printable(top.name);
    if (!top.up) {
        return {severity::advice, "interface", label + " is down", link_up_command(top.name)};
    }
    return top.running ? finding{severity::ok, "interface",
                                 fmt::format("{} is up, and takes packets of up to {} bytes", label, top.mtu)}
                       : finding{severity::advice, "interface", label + " has no carrier; check the cable"};
}

void check_send_offloads(const network_info& network, const interface_state& sender, const std::string& effect,
                         std::vector<finding>& findings) {
    if (const merging_offloads on = network.offloads(sender.name); !on.sending.empty()) {
        findings.push_back({severity::advice, "offloads",
                            fmt::format("{} sends several packets as one, so {}", text::printable(sender.name), effect),
                            offload_command(sender.name, {"tso", "gso"})});
    }
}

void check_frame_losses(const interface_state& top, const interface_state& device, std::uint32_t wanted_mtu,
                        std::vector<finding>& findings) {
    if (const std::uint64_t lost = device.losses.errors + device.losses.dropped; lost != 0) {
        const std::uint32_t mtu = device.max_mtu != 0 ? std::min(wanted_mtu, device.max_mtu) : wanted_mtu;
        findings.push_back(
            {severity::advice, "MTU",
             fmt::format("{} has dropped {} frames so far: longer than its MTU of {}, damaged, without room, or of a "
                         "protocol that Linux lacks",
                         label_under(top, device), lost, device.mtu),
             mtu > device.mtu ? mtu_command(device.name, mtu)
                              : "ip -s -s link show dev " + text::shell_word(device.name)});
    }
}

}  // namespace

std::vector<finding> check_receive_offloads(const network_info& network, const interface_state& top) {
    std::vector<finding> findings;
    for (const interface_state& device : with_lower_devices(top, network.interfaces)) {
        if (const merging_offloads on = network.offloads(device.name); !on.receiving.empty() && !device.loopback) {
            findings.push_back(
                {severity::advice, "offloads",
                 label_under(top, device) + " merges the packets that it receives, so flows look too small",
                 offload_command(device.name, on.receiving)});
        }
    }
    return findings;
}

std::vector<finding> check_interface(const network_info& network, const config::input_settings& input) {
    const auto top = std::ranges::find(network.interfaces, input.interface, &interface_state::name);
    if (top == network.interfaces.end()) {
        return {{severity::problem, "interface", no_such_interface(input.interface), "ip -brief link"}};
    }
    std::vector<finding> findings = check_receive_offloads(network, *top);
    findings.insert(findings.begin(), check_link(*top));
    if (!top->loopback) {
        check_send_offloads(network, *top, "this machine's own flows on it look too small", findings);
    }
    for (const interface_state& device : with_lower_devices(*top, network.interfaces)) {
        const interface_state* peer = other_end(network, device);
        if (peer != nullptr) {
            check_send_offloads(network, *peer, "flows look too small on " + label_under(*top, device), findings);
        }
        if (peer != nullptr && peer->mtu > device.mtu) {
            findings.push_back({severity::advice, "MTU",
                                fmt::format("{} drops packets over its MTU of {}, and its other end sends up to {}",
                                            label_under(*top, device), device.mtu, peer->mtu),
                                mtu_command(device.name, peer->mtu)});
        } else {
            check_frame_losses(*top, device, input.mtu, findings);
        }
    }
    return findings;
}

}  // namespace flowcensus::host
