#pragma once

// The end of the vector path's walk: from the headers in the lanes to a burst's classification.
#include "probe/sampling/lanes.hpp"
#include "probe/sampling/vector_path.hpp"

namespace flowcensus::sampling {
namespace {  // Each instruction set has its own definitions.

/// The IP packets that a group of lanes has come to.
struct ip_packets {
    mask ordinary;
    mask ipv6;
    mask udp;
    mask on_tunnel_port;
    lanes protocol;
    lanes id;
    lanes payload;    ///< Its length.
    lanes transport;  ///< Its offset in the frame.
    columns header;   ///< The start of the payload.
    columns source;   ///< Where IPv6 has its addresses. Those of IPv4 are words 1 and 2 of the first.
    columns destination;

    [[nodiscard]] mask carrying(std::uint32_t number) const { return ordinary & equal(protocol, all(number)); }

    [[nodiscard]] lanes hashed(const flow_hash& hash, lanes scopes) const {
        lanes src = source.word[1];
        lanes dst = source.word[2];
        lanes terms = hash.term(flow_hash::ports_word, header.word[0]) + hash.term(flow_hash::scope_word, scopes);
        if (any(ipv6)) {
            lanes rest = terms;
#pragma GCC unroll 3
            for (int i = 1; i < 4; ++i) {
                rest += hash.term(flow_hash::src_word + i, source.word[i]) +
                        hash.term(flow_hash::dst_word + i, destination.word[i]);
            }
            terms = pick(ipv6, rest, terms);
            src = pick(ipv6, source.word[0], src);
            dst = pick(ipv6, destination.word[0], dst);
        }
        return flow_hash::finish(terms + hash.term(flow_hash::src_word, src) + hash.term(flow_hash::dst_word, dst));
    }
};

/// Where a burst's results go.
struct findings {
    const vector_rules& rules;
    thresholds highest;
    classification& found;
    other_protocols& other;
    lanes tcp_bytes{};
    lanes udp_bytes{};

    /// Records the lanes as the frames from `first` on.
    void add(unsigned first, const ip_packets& ip, lanes zones) {
        const lanes control = ip.header.word[3];
        const lanes tcp_length = (control & 0xf0U) >> 2U;
        const mask tcp = ip.carrying(6) & at_most(all(20), tcp_length) & at_most(tcp_length, ip.payload);
        const mask udp = ip.udp & ~ip.on_tunnel_port;
        const lanes payloads = ip.payload - pick(tcp, tcp_length, all(8));
        const lanes scopes = pick(ip.ipv6, zones | flow_key::ipv6_bit, zones);
        const lanes hashes = ip.hashed(rules.hash, scopes);

        store(&found.hashes[first], hashes);
        store(&found.payloads[first], payloads);
        store(&found.seqs[first], pick(tcp, number_in<0, 4>(ip.header.word[1]), lanes{}));
        store(&found.transport[first], ip.transport);
        store(&found.scopes[first], scopes);
        store(&found.ip_ids[first], ip.id);
        tcp_bytes = pick(tcp, tcp_bytes + payloads, tcp_bytes);
        udp_bytes = pick(udp, udp_bytes + payloads, udp_bytes);

        const auto set = [first](frame_mask& frames, mask which) {
            const unsigned bits = bits_of(which);
            std::memcpy(reinterpret_cast<char*>(&frames) + first / 8, &bits, lane_count / 8);
        };
        set(found.tcp, tcp);
        set(found.udp, udp);
        set(found.syn, tcp & has(control, packet::tcp_syn << 8U));
        set(found.fin, tcp & has(control, packet::tcp_fin << 8U));
        set(found.rst, tcp & has(control, packet::tcp_rst << 8U));
        set(found.ack, tcp & has(control, packet::tcp_ack << 8U));
        set(found.selected, (tcp | udp) & at_most(hashes, pick(tcp, all(highest.tcp), all(highest.udp))));
        if (any(ip.ordinary & ~(tcp | udp))) {
            store(&other.numbers[first], ip.protocol);
            // ICMP, ESP, ICMPv6 and SCTP.
            set(other.frames, ip.carrying(1) | ip.carrying(50) | ip.carrying(58) | ip.carrying(132));
        }
    }
};

}  // namespace
}  // namespace flowcensus::sampling
