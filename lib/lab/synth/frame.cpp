#include "lab/synth/frame.hpp"

#include <algorithm>
#include <cstring>

namespace flowcensus::synth {
namespace {

constexpr std::uint32_t ethernet_size = 14;
constexpr std::uint32_t tcp_size = 20;
constexpr std::uint32_t shortest_frame = 60;  // 64 on the wire, with its checksum.

std::uint32_t protocol_of(const packet::tcp_fields& tcp) {
    return tcp.udp() ? 17 : 6;
}

/// The transport header and its payload.
std::uint32_t segment_length(const packet::tcp_fields& tcp) {
    return (tcp.udp() ? 4 * packet::udp_header_words : tcp_size) + tcp.payload;
}

/// Writes big-endian words one after another, and keeps their sum for the Internet checksum (RFC 1071).
struct word_writer {
    std::uint8_t* at;
    std::uint64_t sum = 0;

    void put(std::uint32_t word) {
        sum += word;
        word = __builtin_bswap32(word);
        std::memcpy(at, &word, sizeof word);
        at += sizeof word;
    }
};

void put_half(std::uint8_t* at, std::uint64_t half) {
    at[0] = static_cast<std::uint8_t>(half >> 8U);
    at[1] = static_cast<std::uint8_t>(half);
}

/// A ones' complement sum is a sum modulo 0xffff in which only nothing at all gives zero.
std::uint64_t checksum_of(std::uint64_t sum) {
    return 0xfffe - (sum - 1) % 0xffff;
}

/// Each returns a writer at the transport header, whose sum is that of the two addresses.
word_writer put_ipv4(std::uint8_t* header, const endpoints& ends, const packet::tcp_fields& tcp) {
    constexpr std::uint32_t dont_fragment = 0x4000;
    word_writer fixed{header};
    fixed.put(0x4500'0000U | (20 + segment_length(tcp)));
    fixed.put(std::uint32_t{tcp.ip_id} << 16U | dont_fragment);
    fixed.put(64U << 24U | protocol_of(tcp) << 16U);
    word_writer addresses{fixed.at};
    addresses.put(0xc612'0000U | ends.client);
    addresses.put(0xc613'0000U | ends.server);
    put_half(header + 10, checksum_of(fixed.sum + addresses.sum));
    return addresses;
}

word_writer put_ipv6(std::uint8_t* header, const endpoints& ends, const packet::tcp_fields& tcp) {
    word_writer fixed{header};
    fixed.put(0x6000'0000U);
    fixed.put(segment_length(tcp) << 16U | protocol_of(tcp) << 8U | 64U);
    word_writer addresses{fixed.at};
    const auto put_address = [&](std::uint32_t site, std::uint16_t host) {
        addresses.put(0x2001'0db8U);
        addresses.put(site << 16U);
        addresses.put(0);
        addresses.put(host);
    };
    put_address(1, ends.client);
    put_address(2, ends.server);
    return addresses;
}

}  // namespace

std::uint32_t write_frame(std::uint8_t* frame, const endpoints& ends, const packet::tcp_fields& tcp) {
    std::memset(frame, 0, longest_headers);
    std::memcpy(frame, "\2\0\0\0\0\2\2\0\0\0\0\1", 12);  // NOLINT(bugprone-not-null-terminated-result)
    put_half(frame + 12, ends.ipv6 ? 0x86dd : 0x0800);
    word_writer out = (ends.ipv6 ? put_ipv6 : put_ipv4)(frame + ethernet_size, ends, tcp);
    out.put(std::uint32_t{ends.client_port} << 16U | ends.server_port);
    out.sum += protocol_of(tcp) + segment_length(tcp);
    if (tcp.udp()) {
        out.put(segment_length(tcp) << 16U);
        const std::uint64_t checksum = checksum_of(out.sum);
        put_half(out.at - 2, checksum != 0 ? checksum : 0xffff);  // 0 would mean that there is none.
    } else {
        out.put(tcp.seq);
        out.put(tcp.ack);
        out.put(tcp_size / 4 << 28U | std::uint32_t{tcp.flags} << 16U | 0xffffU);
        put_half(out.at, checksum_of(out.sum));
        out.at += 4;
    }
    return std::max(shortest_frame, static_cast<std::uint32_t>(out.at - frame) + tcp.payload);
}

}  // namespace flowcensus::synth
