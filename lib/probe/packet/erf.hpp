#pragma once

#include <cstdint>
#include <span>

#include "probe/packet/burst.hpp"

/// Endace's Extensible Record Format. A record is 8 bytes of time, a type, flags, its own length, a loss counter and
/// the length on the wire; then any extension headers, and the frame.
namespace flowcensus::packet::erf {

inline constexpr std::size_t header_size = 16;
inline constexpr link_type whole_record{197};

/// What a type of record holds.
struct record_type {
    link_type link = whole_record;  ///< That of the frame, if it is one that can be decoded.
    std::uint8_t lead = 0;          ///< Bytes between the headers and the frame.
    bool counts_losses = true;      ///< Otherwise the field holds a colour or a hash.
    bool is_packet = true;
};

constexpr record_type type_of(std::uint8_t type) {
    constexpr link_type hdlc{50};
    constexpr link_type raw_ip{101};
    switch (type & 0x7fU) {
        case 1:  // HDLC_POS
            return {hdlc};
        case 2:  // ETH
            return {link_type::ethernet, 2};
        case 5:  // MC_HDLC
            return {hdlc, 4};
        case 10:  // COLOR_HDLC_POS
        case 15:  // DSM_COLOR_HDLC_POS
        case 19:  // COLOR_HASH_POS
            return {hdlc, 0, false};
        case 11:  // COLOR_ETH
        case 16:  // DSM_COLOR_ETH
        case 20:  // COLOR_HASH_ETH
            return {link_type::ethernet, 2, false};
        case 17:  // COLOR_MC_HDLC_POS
            return {hdlc, 4, false};
        case 22:  // IPV4
        case 23:  // IPV6
            return {raw_ip};
        case 13:  // IP_COUNTER
        case 14:  // TCP_FLOW_COUNTER
        case 27:  // META
        case 48:  // PAD
            return {.counts_losses = false, .is_packet = false};
        default:
            return {};
    }
}

/// Where the frame starts in a record of at least header_size bytes: past its end, if the headers do not fit.
inline std::size_t frame_offset(std::span<const std::uint8_t> record) {
    std::size_t at = header_size;
    // The top bit of the type, and of each extension header's, announces another.
    for (bool more = (record[8] & 0x80U) != 0; more; at += 8) {
        more = at < record.size() && (record[at] & 0x80U) != 0;
    }
    return at + type_of(record[8]).lead;
}

}  // namespace flowcensus::packet::erf
