#include "probe/packet/decode.hpp"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <cstdlib>

#include "unit/probe/packet/build.hpp"

namespace flowcensus::packet {
namespace {

using namespace build;

struct reading {
    decoded outcome;
    segment found;
};

reading read_frame(const bytes& frame, std::uint16_t link = 1, const decode_options& options = {}) {
    reading r{};
    r.outcome = decode(frame, static_cast<link_type>(link), options, r.found);
    return r;
}

reading read_packet(const typed& p, const decode_options& options = {}) {
    return read_frame(ethernet(p), 1, options);
}

std::string named(const typed& p, const decode_options& options = {}) {
    return describe(read_packet(p, options).outcome);
}

bool same_segment(const reading& a, const reading& b) {
    return (a.outcome.what == verdict::tcp || a.outcome.what == verdict::udp) && a.outcome.what == b.outcome.what &&
           a.found.key == b.found.key && a.found.tcp == b.found.tcp && a.outcome.detail == b.outcome.detail;
}

bytes first_bytes(const bytes& frame, std::size_t count) {
    return {frame.begin(), frame.begin() + static_cast<std::ptrdiff_t>(count)};
}

TEST(decode, ipv4_gives_every_field) {
    const auto [outcome, found] = read_packet(ipv4(6, tcp(100, 3, 0x18)));
    ASSERT_EQ(outcome.what, verdict::tcp);
    EXPECT_EQ(outcome.transport, 34U);
    EXPECT_EQ(found.key.src, (std::array<std::uint8_t, 16>{198, 18, 0, 1}));
    EXPECT_EQ(found.key.dst, (std::array<std::uint8_t, 16>{198, 19, 0, 1}));
    EXPECT_EQ(found.key.sport(), 40000);
    EXPECT_EQ(found.key.dport(), 443);
    EXPECT_EQ(found.key.scope, 0U);
    EXPECT_EQ(found.tcp, (tcp_fields{0x01020304, 0x05060708, 100, 0x1234, 0x18, 8}));
}

TEST(decode, ipv6_gives_every_field) {
    const auto [outcome, found] = read_packet(ipv6(6, tcp(7), 9));
    ASSERT_EQ(outcome.what, verdict::tcp);
    EXPECT_EQ(bytes(found.key.src.begin(), found.key.src.end()), be32(0x20010db8) + be16(1) + zeros(9) + bytes{9});
    EXPECT_EQ(bytes(found.key.dst.begin(), found.key.dst.end()), be32(0x20010db8) + be16(2) + zeros(9) + bytes{9});
    EXPECT_EQ(found.key.scope, flow_key::ipv6_bit);
    EXPECT_EQ(found.tcp, (tcp_fields{0x01020304, 0x05060708, 7, 0, tcp_syn, 5}));
}

TEST(decode, udp_gives_its_key_and_payload) {
    const auto [outcome, found] = read_frame(ethernet(ipv4(17, udp(53, zeros(3)))) + zeros(15), 1, {.tunnels = false});
    ASSERT_EQ(outcome.what, verdict::udp);
    EXPECT_EQ(outcome.transport, 34U);
    EXPECT_EQ(found.key.sport(), 50000);
    EXPECT_EQ(found.key.dport(), 53);
    EXPECT_EQ(found.tcp, (tcp_fields{0, 0, 3, 0x1234, 0, udp_header_words}));

    const typed first_fragment = with_field(ipv4(17, first_bytes(udp(53, zeros(3000)), 16)), 6, 0x2000);
    EXPECT_EQ(read_packet(first_fragment).found.tcp.payload, 3000U);
    EXPECT_EQ(read_packet(with_field(first_fragment, 6, 2)).outcome.what, verdict::fragment);
    EXPECT_EQ(read_packet(ipv4(17, zeros(7))).outcome.what, verdict::not_tcp);
}

TEST(decode, udp_on_a_tunnel_port_counts_only_where_no_tunnel_is_opened) {
    const reading echo = read_packet(outer(17, udp(2152, bytes{0x32, 1} + zeros(10))), {.tunnel_in_key = true});
    EXPECT_EQ(echo.outcome.what, verdict::udp);
    EXPECT_EQ(echo.found.key.dport(), 2152);
    const reading client = read_packet(outer(17, udp(53, bytes(60, 0xee), 4789)), {.tunnel_in_key = true});
    EXPECT_EQ(client.found.key.sport(), 4789);
    EXPECT_EQ(client.found.key.zone(), 0U);
    EXPECT_EQ(client.found.tcp.payload, 60U);
    EXPECT_EQ(named(outer(17, udp(4789, vxlan({0x0806, zeros(28)})))), "EtherType 0x0806 (ARP)");
    EXPECT_EQ(named(outer(17, udp(50000, vxlan(ipv4(1, zeros(8))), 4789))), "ICMP");
}

TEST(decode, a_tunnel_on_another_port_is_found_and_then_opened) {
    const typed p = ipv4(6, tcp(5));
    const std::vector<std::pair<udp_tunnel, bytes>> tunnels{
        {udp_tunnel::vxlan, vxlan(p, 43)},
        {udp_tunnel::geneve, be32(0x6558) + zeros(4) + ethernet(p)},
        {udp_tunnel::gtp, be32(0x30ff0000) + zeros(4) + p.body},
        {udp_tunnel::hp_erm, zeros(12) + ethernet(p)},
        {udp_tunnel::juniper, be32(17) + be32(4) + p.body},
        {udp_tunnel::juniper, zeros(8) + be16(0xff03) + ppp(p)},
    };
    for (const auto& [kind, body] : tunnels) {
        const bytes frame = ethernet(outer(17, udp(60000, body)));
        const tunnel_port entry{kind, 60000};
        EXPECT_EQ(read_frame(frame).outcome.what, verdict::udp);
        EXPECT_EQ(service_of(frame, link_type::ethernet, {}), entry);
        EXPECT_TRUE(same_segment(read_frame(frame, 1, {.tunnel_ports = {entry}}), read_packet(p)));
    }
    EXPECT_EQ(service_of(ethernet(outer(17, udp(60000, zeros(90), 443))), link_type::ethernet, {}),
              (tunnel_port{udp_tunnel::none, 443}));
}

TEST(decode, a_path_changes_with_the_route_and_not_with_the_packet) {
    const auto path = [](const typed& p, std::uint8_t address = 2) {
        return path_of(ethernet(p, address), link_type::ethernet, {});
    };
    const auto mirrored = [](const typed& p, std::size_t sequence, std::size_t session) {
        return gre(0x1000, 0x88be, be32(sequence) + be32(1U << 28U | session) + zeros(4) + ethernet(p));
    };
    const typed p = ipv4(6, tcp());
    EXPECT_EQ(path(mirrored(p, 1, 5)), path(mirrored(ipv4(6, tcp(9)), 2, 5)));
    EXPECT_NE(path(mirrored(p, 1, 5)), path(mirrored(p, 1, 6)));
    EXPECT_NE(path(p), path(p, 4));
    EXPECT_NE(path(vlan(p, 1)), path(vlan(p, 2)));
    EXPECT_NE(path(p), path(with_field(p, 8, 0x3f06)));
}

TEST(decode, every_link_gives_the_same_segment) {
    for (const typed& p : {ipv4(6, tcp(3)), ipv6(6, tcp(3))}) {
        const bool v4 = p.type == 0x0800;
        const std::vector<std::pair<std::uint16_t, bytes>> frames{
            {1, ethernet({100, be32(0xaaaa0300) + be32(p.type) + p.body})},
            {113, zeros(14) + be16(p.type) + p.body},
            {113, zeros(14) + be16(0x8100) + vlan(p).body},
            {113, zeros(14) + be16(3) + ethernet(p)},
            {276, be16(p.type) + zeros(18) + p.body},
            {12, p.body},
            {14, p.body},
            {101, p.body},
            {v4 ? 228 : 229, p.body},
            {0, be32(v4 ? 2 : 28) + p.body},
            {0, be32((v4 ? 2U : 30U) << 24U) + p.body},
            {108, be32(v4 ? 2 : 24) + p.body},
            {9, ppp(p)},
            {9, bytes{ppp(p)[1]} + p.body},
            {50, be16(0xff03) + ppp(p)},
            {50, be16(0x8f00) + be16(p.type) + p.body},
            {51, be32(0x11000001) + zeros(2) + ppp(p)},
            {204, zeros(1) + ppp(p)},
            {104, be16(0x0f00) + be16(p.type) + p.body},
            {205, zeros(1) + be16(0x0f00) + be16(p.type) + p.body},
            {105, wifi(p)},
            {105, wifi(p, 0x8883, 6 + 2 + 4)},
            {105, wifi(p, 0x8802, 2 + 14)},
            {127, bytes{0, 0, 9, 0} + zeros(5) + wifi(p, 0x8801, 2 + 2)},
            {192, bytes{0, 0, 12, 0, 105} + zeros(7) + wifi(p)},
            {192, bytes{0, 0, 8, 0, 1} + zeros(3) + ethernet(p)},
            {117, bytes{61, static_cast<std::uint8_t>(v4 ? 2 : 24)} + zeros(62) + p.body},
            {117, bytes{100, static_cast<std::uint8_t>(v4 ? 2 : 28)} + zeros(98) + p.body},
            {178, be32(0x4d474301) + ethernet(p)},
            {178, be32(0x4d474380) + be16(3) + zeros(3) + ethernet(p)},
            {178, be32(0x4d474382) + be16(0) + be32((v4 ? 2U : 6U) << 24U) + p.body},
            {197, zeros(8) + bytes{0x82} + zeros(7) + bytes{0x85} + zeros(15 + 2) + ethernet(p)},
            {239, be32(0x07000000) + bytes{5, 0, 10, 0} + zeros(4) + bytes{4, 1, 9, 0} + p.body},
            {239, be32(0x02000000) + be32(0x00080001) + zeros(4) + be32(0x01040009) + p.body},
            {242, zeros(40) + be16(p.type) + zeros(2) + p.body},
            {258, bytes{108, 0, 0, 0, 1, 0, 0, 0, 1} + zeros(99) + ethernet(p)},
            {258, bytes{156, 0, 0, 0, 1, 0, 0, 0, 12} + zeros(147) + p.body},
        };
        for (const auto& [link, frame] : frames) {
            EXPECT_TRUE(is_supported(static_cast<link_type>(link))) << link;
            EXPECT_TRUE(same_segment(read_frame(frame, link), read_packet(p))) << link;
        }
    }
    EXPECT_FALSE(is_supported(static_cast<link_type>(10)));
}

TEST(decode, a_wrapped_packet_counts_from_the_byte_of_its_flags) {
    for (const typed& p : {ipv4(6, tcp(10, 3)), ipv6(6, tcp(10, 3))}) {
        for (const wrapper& w : wrappers()) {
            const bytes frame = ethernet(w.wrap(p));
            const std::size_t through_flags = frame.size() - tcp(10, 3).size() + 14;
            for (std::size_t kept = 0; kept <= frame.size(); ++kept) {
                const reading r = read_frame(first_bytes(frame, kept));
                ASSERT_EQ(r.outcome.what == verdict::tcp, kept >= through_flags) << w.name << " at " << kept;
                ASSERT_TRUE(kept < through_flags || r.found.tcp.payload == 10) << w.name << " at " << kept;
            }
            EXPECT_TRUE(same_segment(read_frame(frame), read_packet(p))) << w.name;
        }
    }
}

TEST(decode, wrapping_in_any_tunnels_never_changes_the_flow) {
    ::setenv("RC_PARAMS", "seed=1 max_success=1000", 0);
    const auto property = [] {
        const std::uint8_t protocol = *rc::gen::arbitrary<bool>() ? 6 : 17;
        const std::size_t payload = *rc::gen::inRange(0, 50);
        const bytes body = protocol == 6 ? tcp(payload, 2) : udp(53, zeros(payload));
        typed p = *rc::gen::arbitrary<bool>() ? ipv4(protocol, body) : ipv6(protocol, body);
        // Any addresses, and for TCP any ports and sequence numbers.
        const std::size_t from = p.type == 0x0800 ? 12 : 8;
        const std::size_t to = (p.type == 0x0800 ? 20 : 40) + (protocol == 6 ? 12 : 0);
        std::ranges::copy(*rc::gen::container<bytes>(to - from, rc::gen::arbitrary<std::uint8_t>()), &p.body[from]);
        const reading bare = read_packet(p);
        for (int depth = *rc::gen::inRange(1, 8); depth > 0; --depth) {
            const wrapper& w = wrappers()[*rc::gen::resize(100, rc::gen::inRange<std::size_t>(0, wrappers().size()))];
            const bool is_ip = p.type == 0x0800 || p.type == 0x86dd;
            p = w.wrap(w.needs_ip && !is_ip ? gre(0, p.type, p.body) : p);
        }
        RC_ASSERT(same_segment(read_packet(p), bare));
    };
    EXPECT_TRUE(rc::check(property));
}

TEST(decode, ip_behind_mpls_is_not_taken_for_a_frame_because_of_its_address) {
    const typed v4 = with_field(with_field(ipv4(6, tcp(100)), 12, 0x0800), 14, 0x4501);
    const typed v6 = with_field(with_field(ipv6(6, tcp(100)), 12, 0x0800), 14, 0x4501);
    EXPECT_TRUE(same_segment(read_packet(mpls(v4.body)), read_packet(v4)));
    EXPECT_TRUE(same_segment(read_packet(mpls(first_bytes(v6.body, 60))), read_packet(v6)));
}

TEST(decode, the_depth_limit_counts_headers) {
    typed p = ipv4(6, tcp());
    for (int tags = 0; tags < max_headers - 3; ++tags) {
        p = vlan(p);
    }
    EXPECT_EQ(named(p), "TCP");
    EXPECT_EQ(named(vlan(p)), "more than 64 nested headers");
}

TEST(decode, options_and_extension_headers_are_passed_over) {
    EXPECT_TRUE(same_segment(read_packet(ipv4(6, tcp(9), 1, 10)), read_packet(ipv4(6, tcp(9)))));
    const bytes authentication = bytes{6, 4} + zeros(22);
    EXPECT_TRUE(same_segment(read_packet(ipv4(51, authentication + tcp(9))), read_packet(ipv4(6, tcp(9)))));
    const bytes chain = bytes{60, 0} + zeros(6) + bytes{43, 1} + zeros(14) + bytes{44, 2} + zeros(22) +
                        bytes{51, 0xff, 0, 1} + zeros(4) + authentication;
    EXPECT_TRUE(same_segment(read_packet(ipv6(0, chain + tcp(9))), read_packet(ipv6(6, tcp(9)))));
}

TEST(decode, only_a_first_fragment_counts) {
    EXPECT_EQ(named(with_field(ipv4(6, tcp(4)), 6, 0x2000)), "TCP");
    EXPECT_EQ(named(with_field(ipv4(6, first_bytes(tcp(0, 5), 16)), 6, 0x2000)), "TCP");
    EXPECT_EQ(read_packet(with_field(ipv4(6, tcp()), 6, 1)).outcome.what, verdict::fragment);
    EXPECT_EQ(read_packet(ipv6(44, bytes{6, 0, 0, 8} + zeros(4) + tcp())).outcome.what, verdict::fragment);
    EXPECT_EQ(read_packet(with_field(gre(0, 0x0800, ipv4(6, tcp()).body), 6, 185)).outcome.what, verdict::fragment);
}

TEST(decode, padding_is_neither_payload_nor_header) {
    EXPECT_EQ(read_frame(ethernet(ipv4(6, tcp(1))) + zeros(9)).found.tcp.payload, 1U);
    EXPECT_EQ(read_frame(ethernet(with_field(ipv4(6, tcp()), 2, 28))).outcome.what, verdict::truncated);
}

TEST(decode, offloaded_segments_have_their_real_length) {
    EXPECT_EQ(read_packet(with_field(ipv4(6, tcp(80'000)), 2, 0)).found.tcp.payload, 80'000U);
    EXPECT_EQ(read_packet(with_field(ipv6(6, tcp(80'000)), 4, 0)).found.tcp.payload, 80'000U);
    const bytes jumbo = bytes{6, 1, 0, 1, 1, 0, 0xc2, 4} + be32(16 + 20 + 200'000) + bytes{1, 2, 0, 0};
    EXPECT_EQ(read_packet(with_field(ipv6(0, jumbo + tcp()), 4, 0)).found.tcp.payload, 200'000U);
}

TEST(decode, headers_that_contradict_themselves_are_malformed) {
    const typed p = ipv4(6, tcp());
    for (const typed& bad :
         {with_field(p, 0, 0x4400), with_field(p, 0, 0x5500), with_field(p, 2, 19), with_field(p, 32, 0x4002),
          with_field(ipv6(6, tcp()), 0, 0x7000), gtp(0x34, be32(0x85) + zeros(4) + p.body)}) {
        EXPECT_EQ(named(bad), "malformed headers");
    }
}

TEST(decode, other_traffic_is_named) {
    const typed p = ipv4(6, tcp());
    EXPECT_EQ(named(ipv4(17, udp(53, zeros(30)))), "UDP");
    EXPECT_EQ(named(ipv4(17, udp(53, zeros(60), 4789))), "UDP");
    EXPECT_EQ(named(ipv4(17, udp(2152, bytes{0x32, 1} + zeros(10) + p.body))), "UDP");
    EXPECT_EQ(named(ipv4(1, zeros(8) + p.body)), "ICMP");
    EXPECT_EQ(named(ipv6(58, zeros(8) + ipv6(6, tcp()).body)), "ICMPv6");
    EXPECT_EQ(named(ipv4(50, p.body)), "ESP");
    EXPECT_EQ(named(ipv4(253, {})), "IP protocol 253");
    EXPECT_EQ(named(gre(0, 0, {})), "GRE");
    EXPECT_EQ(named(vlan({0x0806, zeros(28)})), "EtherType 0x0806 (ARP)");
    EXPECT_EQ(named({38, be32(0x42420300) + zeros(34)}), "LLC or other link-level frames");
    EXPECT_EQ(describe(read_frame(p.body, 10).outcome), "link type 10 (FDDI)");
    EXPECT_EQ(describe(read_frame(be16(0x0841) + zeros(80), 105).outcome), "encrypted 802.11 frames");
    EXPECT_EQ(named(tagged(0x88e5, be16(0x2c00) + zeros(12), p)), "EtherType 0x88e5 (MACsec)");
    EXPECT_EQ(named(outer(115, zeros(4) + ethernet(p))), "L2TP");
}

TEST(decode, closed_tunnels_leave_tags_and_labels_open) {
    const typed p = ipv4(6, tcp());
    const decode_options closed{.tunnels = false};
    EXPECT_EQ(named(gre(0, p.type, p.body), closed), "GRE");
    EXPECT_EQ(named(outer(17, udp(4789, vxlan(p))), closed), "UDP");
    EXPECT_EQ(named(outer(4, p.body), closed), "IPv4 in IP");
    EXPECT_EQ(named(vlan(mpls(zeros(4) + ethernet(p))), closed), "TCP");
}

TEST(decode, ids_enter_the_key_when_asked_for) {
    const typed p = ipv6(6, tcp());
    const auto zone = [](const typed& wrapped, bool vlans, bool tunnels) {
        const flow_key key = read_packet(wrapped, {true, vlans, tunnels}).found.key;
        EXPECT_TRUE(key.ipv6());
        return key.zone();
    };
    const auto overlay = [&](std::size_t network, std::size_t tag) {
        return outer(17, udp(4789, vxlan(vlan(p, tag), network)));
    };
    EXPECT_EQ(zone(overlay(42, 5), false, false), 0U);
    EXPECT_EQ(zone(overlay(42, 0xe005), true, false), 5U);
    EXPECT_EQ(zone(overlay(42, 5), false, true), 42U);
    EXPECT_EQ(zone(overlay(42, 5), true, true), 42U * 4096 + 5);
    EXPECT_EQ(zone(vlan(vlan(p, 5), 6), true, false), 6U * 4096 + 5);
    EXPECT_EQ(zone(gtp(0x30, p.body), false, true), 77U);
    EXPECT_EQ(zone(mpls(p.body), false, true), 200U);
    EXPECT_EQ(zone(gre(0xa000, p.type, zeros(4) + be32(9) + p.body), false, true), 9U);
    EXPECT_NE(zone(gre(0x2000, p.type, be32(0x80000009) + p.body), false, true), 9U);
    EXPECT_NE(zone(overlay(0x800000, 5), true, true), zone(overlay(0x400000, 5), true, true));
}

}  // namespace
}  // namespace flowcensus::packet
