#include "base/text/endpoint.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <optional>

#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"

namespace flowcensus::text {
namespace {

bool is_host_name(std::string_view host) {
    const auto allowed = [](char c) {
        return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '.' || c == '-' ||
               c == '_';
    };
    return !host.empty() && host.size() <= 253 && std::all_of(host.begin(), host.end(), allowed);
}

bool is_address(int family, std::string_view host) {
    in6_addr unused{};
    return host.find('\0') == std::string_view::npos && inet_pton(family, std::string(host).c_str(), &unused) == 1;
}

bool is_scoped_ipv6(std::string_view host) {
    const std::size_t percent = host.find('%');
    return is_address(AF_INET6, host.substr(0, percent)) &&
           (percent == std::string_view::npos || is_host_name(host.substr(percent + 1)));
}

/// Fills `out`, or says what is wrong.
std::optional<std::string_view> endpoint_fault(std::string_view typed, endpoint& out) {
    const std::size_t colon = typed.rfind(':');
    if (typed.find('/') != std::string_view::npos) {
        return "which is not just a host and a port";
    }
    if (colon == std::string_view::npos || typed.ends_with(']')) {
        return typed.find_first_not_of("0123456789") == std::string_view::npos ? "which has no host"
                                                                               : "which has no port";
    }
    std::string_view host = typed.substr(0, colon);
    if (host.empty()) {
        return "which has no host";
    }
    if (host.starts_with('[') && host.ends_with(']')) {
        host = host.substr(1, host.size() - 2);
        if (!is_scoped_ipv6(host)) {
            return "whose brackets do not hold an IPv6 address";
        }
    } else if (host.find(':') != std::string_view::npos) {
        return "but an IPv6 address needs brackets, as in [::1]";
    } else if (host.find_first_not_of("0123456789.") == std::string_view::npos ? !is_address(AF_INET, host)
                                                                               : !is_host_name(host)) {
        return "whose host is neither a name nor an address";
    }
    const char* const end = typed.data() + typed.size();
    const auto port = std::from_chars(typed.data() + colon + 1, end, out.port);
    if (port.ec != std::errc{} || port.ptr != end || out.port == 0) {
        return "whose port is not from 1 to 65535";
    }
    out.host = host;
    return std::nullopt;
}

}  // namespace

endpoint parse_endpoint(std::string_view typed, std::string_view what) {
    endpoint found;
    if (const auto fault = endpoint_fault(trim(typed), found)) {
        throw usage_error(
            fmt::format("{} is {}, {}; give HOST:PORT, such as 127.0.0.1:9464", what, in_quotes(typed), *fault));
    }
    return found;
}

std::string to_string(const endpoint& where) {
    const bool ipv6 = where.host.find(':') != std::string::npos;
    return fmt::format("{}{}{}:{}", ipv6 ? "[" : "", where.host, ipv6 ? "]" : "", where.port);
}

transport_endpoint parse_transport_endpoint(std::string_view typed, std::string_view what) {
    constexpr std::size_t scheme_length = std::string_view("udp://").size();
    typed = trim(typed);
    const std::string scheme = lower(typed.substr(0, scheme_length));
    transport_endpoint found{scheme == "tcp://" ? transport::tcp : transport::udp, {}};
    const auto fault = scheme == "udp://" || scheme == "tcp://"
                           ? endpoint_fault(typed.substr(scheme_length), found.where)
                           : "which starts with neither udp:// nor tcp://";
    if (fault) {
        throw usage_error(fmt::format("{} is {}, {}; give udp://HOST:PORT or tcp://HOST:PORT, such as {}", what,
                                      in_quotes(typed), *fault, "udp://127.0.0.1:4739"));
    }
    return found;
}

std::string to_string(const transport_endpoint& target) {
    return (target.over == transport::tcp ? "tcp://" : "udp://") + to_string(target.where);
}

}  // namespace flowcensus::text
