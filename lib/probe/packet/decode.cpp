#include "probe/packet/decode.hpp"

#include <algorithm>

#include "probe/packet/headers/ethernet.hpp"
#include "probe/packet/headers/gre.hpp"
#include "probe/packet/headers/ip.hpp"
#include "probe/packet/headers/l2tp.hpp"
#include "probe/packet/headers/link.hpp"
#include "probe/packet/headers/mpls.hpp"
#include "probe/packet/headers/ppp.hpp"
#include "probe/packet/headers/tcp.hpp"
#include "probe/packet/headers/udp.hpp"
#include "probe/packet/headers/wifi.hpp"

namespace flowcensus::packet {
namespace {

using headers::layer;
using headers::walk;

layer open_header(layer header, walk& w) {
    switch (header) {
        case layer::link:
            return headers::link_header(w);
        case layer::wifi:
            return headers::wifi(w);
        case layer::ethernet:
            return headers::ethernet(w);
        case layer::llc:
            return headers::llc(w);
        case layer::vlan:
            return headers::vlan(w);
        case layer::switch_tag:
            return headers::switch_tag(w);
        case layer::macsec:
            return headers::macsec(w);
        case layer::backbone:
            return headers::backbone(w);
        case layer::mpls:
            return headers::mpls(w);
        case layer::pppoe:
            return headers::pppoe(w);
        case layer::ppp:
            return headers::ppp(w);
        case layer::ipv4:
            return headers::ipv4(w);
        case layer::ipv6:
            return headers::ipv6(w);
        case layer::ip_extension:
            return headers::ip_extension(w);
        case layer::gre:
            return headers::gre(w);
        case layer::l2tp:
            return headers::l2tp_in_ip(w);
        case layer::udp:
            return headers::udp(w);
        case layer::tcp:
            return headers::tcp(w);
        case layer::done:
            break;
    }
    return layer::done;
}

walk start_of(std::span<const std::uint8_t> frame, const decode_options& options) {
    return {frame.data(), frame.data() + frame.size(), &options};
}

bool has_transport(const walk& w) {
    return w.outcome.what == verdict::tcp || w.outcome.what == verdict::udp;
}

/// Any client may be given a tunnel's number as its source port, so it takes TCP, ICMP or ARP inside to prove one.
bool proves_tunnel(decoded inside) {
    return inside.what == verdict::tcp || (inside.what == verdict::not_ip && inside.detail == 0x0806) ||
           (inside.what == verdict::not_tcp && (inside.detail == 1 || inside.detail == 58));
}

/// Opens headers from `next` on until there is a verdict. For tcp and udp, the walk is left at that header.
void open_all(walk& w, layer next) {
    walk at_udp = w;
    for (int opened = 1; next != layer::done && opened < max_headers; ++opened) {
        if (next == layer::udp) {
            at_udp = w;
        }
        next = open_header(next, w);
    }
    if (next != layer::done) {
        w.stop(verdict::too_deep);
    }
    if (w.outcome.what == verdict::udp || (w.guessed && !proves_tunnel(w.outcome))) {
        w = at_udp;
        headers::plain_udp(w);
    }
}

/// The walk's verdict, with `out` filled if it has found TCP or UDP.
decoded result_of(const walk& w, const std::uint8_t* frame, segment& out) {
    if (!has_transport(w)) {
        return w.outcome;
    }
    if (w.outcome.what == verdict::tcp) {
        headers::fill_from_tcp(w, out);
    } else {
        headers::fill_from_udp(w, out);
    }
    return {w.outcome.what, 0, static_cast<std::uint32_t>(w.at - frame)};
}

/// Flattened, so that the walk stays in registers.
[[gnu::flatten, gnu::noinline]] decoded decode_any(std::span<const std::uint8_t> frame, link_type link,
                                                   const decode_options& options, segment& out) {
    walk w = start_of(frame, options);
    open_all(w, headers::first_header(w, link));
    return result_of(w, frame.data(), out);
}

/// Whether `tunnel` finds a packet that fills the datagram at `outer`, but for padding and trailers.
bool opens(udp_tunnel tunnel, const walk& outer) {
    constexpr std::size_t longest_trailer = 40;
    walk inner = outer;
    const layer next = headers::open_tunnel(inner, tunnel);
    if (next == layer::done) {
        return false;
    }
    open_all(inner, next);
    const std::size_t inner_end = static_cast<std::size_t>(inner.ip - outer.ip) + inner.ip_length;
    return has_transport(inner) && inner.ip != outer.ip && outer.ip_length - inner_end <= longest_trailer;
}

}  // namespace

// Most frames are TCP or plain UDP, in IP, behind two tags at most. Opening those headers in their order, with no
// loop, takes far fewer instructions. Anything else starts again in the loop.
[[gnu::flatten]] decoded decode(std::span<const std::uint8_t> frame, link_type link, const decode_options& options,
                                segment& out) noexcept {
    walk w = start_of(frame, options);
    layer next = headers::first_header(w, link);
    next = next == layer::vlan ? headers::vlan(w) : next;
    next = next == layer::vlan ? headers::vlan(w) : next;
    next = next == layer::ipv4 ? headers::ipv4(w) : next;
    next = next == layer::ipv6 && w.ip == nullptr ? headers::ipv6(w) : next;
    if (next == layer::tcp) {
        headers::tcp(w);
        return result_of(w, frame.data(), out);
    }
    if (next == layer::udp && w.left() >= headers::udp_header_size && !headers::may_be_tunnel(w)) {
        headers::plain_udp(w);
        return result_of(w, frame.data(), out);
    }
    return decode_any(frame, link, options, out);
}

[[gnu::flatten]] std::uint32_t path_of(std::span<const std::uint8_t> frame, link_type link,
                                       const decode_options& options) noexcept {
    walk w = start_of(frame, options);
    open_all(w, headers::first_header(w, link));
    if (has_transport(w)) {
        w.note_path(w.ip[headers::in_ipv6(w) ? 7 : 8]);
    }
    return static_cast<std::uint32_t>(w.path >> 32U);
}

tunnel_port service_of(std::span<const std::uint8_t> frame, link_type link, const decode_options& options) noexcept {
    walk w = start_of(frame, options);
    open_all(w, headers::first_header(w, link));
    if (w.outcome.what != verdict::udp) {
        return {};
    }
    if (options.tunnels && headers::has_room_for_tunnel(w)) {
        for (std::size_t kind = 1; kind <= udp_tunnel_names.size(); ++kind) {
            if (opens(static_cast<udp_tunnel>(kind), w)) {
                return {static_cast<udp_tunnel>(kind), w.be16(2)};
            }
        }
    }
    return {udp_tunnel::none, std::min(w.be16(0), w.be16(2))};
}

bool is_supported(link_type link) {
    segment unused{};
    return decode({}, link, {}, unused).what != verdict::unsupported_link;
}

}  // namespace flowcensus::packet
