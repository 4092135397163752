#include "analysis/query/grouping.hpp"

#include <arpa/inet.h>
#include <endian.h>
#include <fmt/core.h>
#include <netdb.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "base/text/quantity.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"

namespace flowcensus::analysis {
namespace {

constexpr auto grouping_names =
    std::to_array<std::string_view>({"service", "src", "dst", "role", "zone", "ip-version", "probe"});

/// An IPv4 prefix is kept as an IPv6 address in ffff::/16, a multicast scope that is reserved.
constexpr std::uint64_t ipv4_prefix_mark = UINT64_MAX;

/// The server's port. Where no SYN tells the sides apart, the lower port is the likelier one.
std::uint16_t service_port(const bins::flow_record& flow) {
    if (flow.role == bins::flow_role::unknown) {
        return std::min(flow.key.sport(), flow.key.dport());
    }
    return flow.role == bins::flow_role::client ? flow.key.dport() : flow.key.sport();
}

std::uint64_t leading_bits(std::uint64_t word, unsigned bits) {
    return bits >= 64 ? word : word & ~(UINT64_MAX >> bits);
}

}  // namespace

grouping::grouping(std::string_view typed) {
    const std::size_t slash = typed.find('/');
    by_ = static_cast<kind>(text::parse_choice(typed.substr(0, slash), "--by", grouping_names));
    if (slash == std::string_view::npos) {
        return;
    }
    if (by_ != kind::src && by_ != kind::dst) {
        throw text::usage_error(
            fmt::format("--by is {}; only src and dst take a prefix length, as in src/24", text::in_quotes(typed)));
    }
    prefix_bits_ =
        static_cast<unsigned>(text::parse_count(typed.substr(slash + 1), "the prefix length of --by", 0, 128));
}

std::string grouping::name() const {
    const std::string_view word = grouping_names[static_cast<std::size_t>(by_)];
    return prefix_bits_ < 128 ? fmt::format("{}/{}", word, prefix_bits_) : std::string(word);
}

bool grouping::needs_addresses() const {
    return by_ == kind::src || by_ == kind::dst || by_ == kind::ip_version;
}

bins::row_key grouping::prefix_of(const std::array<std::uint8_t, 16>& address, bool ipv6) const {
    std::array<std::uint64_t, 2> halves{};
    std::memcpy(halves.data(), address.data(), address.size());
    const std::uint64_t high = leading_bits(be64toh(halves[0]), prefix_bits_);
    if (!ipv6) {
        return {ipv4_prefix_mark, high};
    }
    return {high, leading_bits(be64toh(halves[1]), prefix_bits_ - std::min(prefix_bits_, 64U))};
}

bins::row_key grouping::key_of(const bins::flow_record& flow) const {
    switch (by_) {
        case kind::service:
            return {static_cast<std::uint64_t>(flow.protocol), service_port(flow)};
        case kind::src:
            return prefix_of(flow.key.src, flow.key.ipv6());
        case kind::dst:
            return prefix_of(flow.key.dst, flow.key.ipv6());
        case kind::role:
            return {0, static_cast<std::uint64_t>(flow.role)};
        case kind::zone:
            return {0, flow.key.zone()};
        default:
            return {0, flow.key.ipv6() ? 6U : 4U};
    }
}

std::string grouping::prefix_label(bins::row_key key) const {
    const bool ipv4 = key.high == ipv4_prefix_mark;
    const std::array<std::uint64_t, 2> address{htobe64(ipv4 ? key.low : key.high), htobe64(key.low)};
    std::array<char, INET6_ADDRSTRLEN> shown{};
    inet_ntop(ipv4 ? AF_INET : AF_INET6, address.data(), shown.data(), shown.size());
    return fmt::format("{}/{}", shown.data(), std::min(prefix_bits_, ipv4 ? 32U : 128U));
}

std::string grouping::label_of(bins::row_key key) const {
    switch (by_) {
        case kind::service:
            return fmt::format("{}/{}", static_cast<bins::protocol>(key.high) == bins::protocol::udp ? "udp" : "tcp",
                               key.low);
        case kind::src:
        case kind::dst:
            return prefix_label(key);
        case kind::role:
            return std::array{"unknown", "client", "server"}.at(key.low);
        case kind::zone:
            return std::to_string(key.low);
        default:
            return fmt::format("IPv{}", key.low);
    }
}

std::string grouping::name_of(const std::string& label) const {
    const std::size_t slash = label.find('/');
    if (by_ != kind::service || slash == std::string::npos) {
        return "";
    }
    const auto port = static_cast<std::uint16_t>(std::stoi(label.substr(slash + 1)));
    const servent* known = getservbyport(htons(port), label.substr(0, slash).c_str());
    return known != nullptr ? known->s_name : "";
}

std::vector<bins::row_key> grouping::few_keys() const {
    if (by_ == kind::role) {
        return {{0, 0}, {0, 1}, {0, 2}};
    }
    return by_ == kind::ip_version ? std::vector<bins::row_key>{{0, 4}, {0, 6}} : std::vector<bins::row_key>{};
}

}  // namespace flowcensus::analysis
