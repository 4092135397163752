#include <fmt/core.h>

#include <algorithm>
#include <string_view>

#include "probe/packet/decode.hpp"

namespace flowcensus::packet {
namespace {

struct named_number {
    std::uint16_t number;
    std::string_view name;
};

constexpr auto ip_protocol_names = std::to_array<named_number>({
    {1, "ICMP"},
    {2, "IGMP"},
    {4, "IPv4 in IP"},
    {17, "UDP"},
    {41, "IPv6 in IP"},
    {46, "RSVP"},
    {47, "GRE"},
    {50, "ESP"},
    {58, "ICMPv6"},
    {88, "EIGRP"},
    {89, "OSPF"},
    {97, "EtherIP"},
    {103, "PIM"},
    {112, "VRRP"},
    {115, "L2TP"},
    {132, "SCTP"},
    {137, "MPLS in IP"},
    {143, "Ethernet in IP"},
});

constexpr auto ether_type_names = std::to_array<named_number>({
    {0x0806, "ARP"},           {0x22f3, "TRILL"},
    {0x8035, "RARP"},          {0x809b, "AppleTalk"},
    {0x8137, "IPX"},           {0x8808, "flow control"},
    {0x8809, "LACP"},          {0x880b, "PPP"},
    {0x8847, "MPLS"},          {0x8863, "PPPoE discovery"},
    {0x8864, "PPPoE"},         {0x888e, "802.1X"},
    {0x8892, "PROFINET"},      {0x88cc, "LLDP"},
    {0x88e5, "MACsec"},        {0x88f7, "PTP"},
    {0x8902, "CFM"},           {0x8906, "FCoE"},
    {0x8915, "RoCE"},          {0x894f, "NSH"},
    {0x9000, "loopback test"},
});

constexpr auto link_names = std::to_array<named_number>({
    {6, "Token Ring"},
    {7, "ARCNET"},
    {8, "SLIP"},
    {10, "FDDI"},
    {100, "ATM"},
    {106, "ATM CLIP"},
    {107, "Frame Relay"},
    {119, "802.11 Prism"},
    {123, "SunATM"},
    {143, "DOCSIS"},
    {163, "802.11 AVS"},
    {187, "Bluetooth HCI"},
    {189, "USB"},
    {195, "802.15.4"},
    {197, "ERF, other than Ethernet, POS and IP"},
    {201, "Bluetooth HCI"},
    {220, "USB"},
    {227, "CAN"},
    {231, "D-Bus"},
    {247, "InfiniBand"},
    {249, "USB"},
    {251, "Bluetooth LE"},
    {252, "Wireshark PDU export"},
    {253, "netlink"},
});

/// Control traffic, and protocols that carry neither TCP nor UDP.
constexpr auto flowless_ip_protocols =
    std::to_array<std::uint16_t>({1, 2, 9, 17, 33, 46, 58, 59, 88, 89, 103, 112, 113, 132, 136});
constexpr auto flowless_ether_types = std::to_array<std::uint16_t>({
    link_level, 0x0806, 0x0842, 0x22ea, 0x22f0, 0x22f4, 0x6001, 0x6002, 0x6003, 0x6004, 0x8035, 0x809b, 0x80f3, 0x8137,
    0x8808,     0x8809, 0x880b, 0x8863, 0x8864, 0x887b, 0x888e, 0x8892, 0x8899, 0x88a2, 0x88a4, 0x88b8, 0x88ba, 0x88cc,
    0x88d9,     0x88e1, 0x88e3, 0x88f5, 0x88f7, 0x8902, 0x8906, 0x890d, 0x8912, 0x8914, 0x8915, 0x893a, 0x9000,
});

std::string_view name_in(std::span<const named_number> names, std::uint16_t number) {
    const auto found = std::ranges::find(names, number, &named_number::number);
    return found == names.end() ? std::string_view{} : found->name;
}

std::string with_name(const std::string& number, std::string_view name) {
    return name.empty() ? number : fmt::format("{} ({})", number, name);
}

}  // namespace

std::string describe(decoded outcome) {
    const std::uint16_t detail = outcome.detail;
    switch (outcome.what) {
        case verdict::tcp:
            return "TCP";
        case verdict::udp:
            return "UDP";
        case verdict::not_tcp: {
            const std::string_view name = name_in(ip_protocol_names, detail);
            return name.empty() ? fmt::format("IP protocol {}", detail) : std::string(name);
        }
        case verdict::not_ip:
            if (detail == encrypted_wifi) {
                return "encrypted 802.11 frames";
            }
            return detail == link_level
                       ? "LLC or other link-level frames"
                       : with_name(fmt::format("EtherType 0x{:04x}", detail), name_in(ether_type_names, detail));
        case verdict::unsupported_link:
            return with_name(fmt::format("link type {}", detail), name_in(link_names, detail));
        case verdict::fragment:
            return "later IP fragments";
        case verdict::truncated:
            return "packets cut before the TCP flags";
        case verdict::malformed:
            return "malformed headers";
        case verdict::too_deep:
            break;
    }
    return fmt::format("more than {} nested headers", max_headers);
}

bool may_hide_flows(decoded outcome) {
    switch (outcome.what) {
        case verdict::not_tcp:
            return std::ranges::count(flowless_ip_protocols, outcome.detail) == 0;
        case verdict::not_ip:
            return std::ranges::count(flowless_ether_types, outcome.detail) == 0;
        case verdict::tcp:
        case verdict::udp:
        case verdict::fragment:
            return false;
        default:
            return true;
    }
}

}  // namespace flowcensus::packet
