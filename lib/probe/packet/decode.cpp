#include "probe/packet/decode.hpp"

#include "probe/packet/headers/ethernet.hpp"
#include "probe/packet/headers/gre.hpp"
#include "probe/packet/headers/ip.hpp"
#include "probe/packet/headers/link.hpp"
#include "probe/packet/headers/mpls.hpp"
#include "probe/packet/headers/ppp.hpp"
#include "probe/packet/headers/tcp.hpp"
#include "probe/packet/headers/udp.hpp"

namespace flowcensus::packet {
namespace {

using headers::layer;

layer open_header(layer header, headers::walk& w, segment& out) {
    switch (header) {
        case layer::ethernet:
            return headers::ethernet(w);
        case layer::llc:
            return headers::llc(w);
        case layer::vlan:
            return headers::vlan(w);
        case layer::port_tag:
            return headers::port_tag(w);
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
        case layer::udp:
            return headers::udp(w);
        case layer::tcp:
            return headers::tcp(w, out);
        case layer::done:
            break;
    }
    return layer::done;
}

/// Opens headers until there is a verdict. Flattened, so that the walk stays in registers.
[[gnu::flatten, gnu::noinline]] decoded decode_any(std::span<const std::uint8_t> frame, link_type link,
                                                   const decode_options& options, segment& out) {
    headers::walk w{frame.data(), frame.data() + frame.size(), options};
    layer next = headers::link_header(w, link);
    for (int opened = 1; next != layer::done && opened < max_headers; ++opened) {
        next = open_header(next, w, out);
    }
    // Any client may be given a tunnel's number as its source port.
    return w.guessed && w.outcome.what != verdict::tcp ? decoded{verdict::not_tcp, headers::ip_udp} : w.outcome;
}

}  // namespace

// Most frames are TCP or plain UDP, in IP, behind two tags at most. Opening those headers in their order, with no
// loop, takes far fewer instructions. Anything else starts again in the loop.
[[gnu::flatten]] decoded decode(std::span<const std::uint8_t> frame, link_type link, const decode_options& options,
                                segment& out) noexcept {
    headers::walk w{frame.data(), frame.data() + frame.size(), options};
    layer next = headers::link_header(w, link);
    next = next == layer::vlan ? headers::vlan(w) : next;
    next = next == layer::vlan ? headers::vlan(w) : next;
    next = next == layer::ipv4 ? headers::ipv4(w) : next;
    next = next == layer::ipv6 && w.ip == nullptr ? headers::ipv6(w) : next;
    if (next == layer::tcp) {
        headers::tcp(w, out);
        return w.outcome;
    }
    if (next == layer::udp && !headers::may_be_tunnel(w)) {
        return {verdict::not_tcp, headers::ip_udp};
    }
    return decode_any(frame, link, options, out);
}

bool is_supported(link_type link) {
    segment unused{};
    return decode({}, link, {}, unused).what != verdict::unsupported_link;
}

}  // namespace flowcensus::packet
