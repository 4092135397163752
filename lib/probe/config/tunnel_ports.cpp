#include <fmt/core.h>

#include <algorithm>

#include "base/text/quantity.hpp"
#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"
#include "probe/config/values.hpp"

namespace flowcensus::config::values {
namespace {

/// The decoder goes through them all for each UDP packet.
constexpr std::size_t most_tunnel_ports = 64;

packet::tunnel_port tunnel_port_in(const entry& given, std::string_view item) {
    const std::size_t colon = item.find(':');
    if (colon == std::string_view::npos) {
        throw text::usage_error(
            fmt::format("{} has {}; give KIND:PORT, such as vxlan:10800", given.what(), text::in_quotes(item)));
    }
    const std::size_t kind =
        text::parse_choice(text::trim(item.substr(0, colon)), given.what() + "'s kind", packet::udp_tunnel_names);
    const std::uint64_t port =
        text::parse_count(text::trim(item.substr(colon + 1)), given.what() + "'s port", 1, 65535);
    return {static_cast<packet::udp_tunnel>(kind + 1), static_cast<std::uint16_t>(port)};
}

}  // namespace

std::vector<packet::tunnel_port> tunnel_ports::read(const entry& given) {
    std::vector<packet::tunnel_port> found;
    for (std::string_view rest : given.items) {
        while (!rest.empty()) {
            const std::string_view item = rest.substr(0, rest.find(','));
            rest.remove_prefix(std::min(item.size() + 1, rest.size()));
            const packet::tunnel_port next = tunnel_port_in(given, item);
            if (std::ranges::count(found, next.port, &packet::tunnel_port::port) != 0) {
                throw text::usage_error(fmt::format("{} has port {} twice; keep one", given.what(), next.port));
            }
            if (found.size() == most_tunnel_ports) {
                throw text::usage_error(
                    fmt::format("{} is too long; give at most {} ports", given.what(), found.size()));
            }
            found.push_back(next);
        }
    }
    return found;
}

shown tunnel_ports::show(const std::vector<packet::tunnel_port>& value) {
    shown items(value.size());
    std::ranges::transform(value, items.begin(), [](packet::tunnel_port given) {
        return fmt::format("{}:{}", packet::name_of(given.kind), given.port);
    });
    return items;
}

}  // namespace flowcensus::config::values
