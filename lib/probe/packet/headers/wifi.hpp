#pragma once

#include "probe/packet/headers/ethernet.hpp"

namespace flowcensus::packet::headers {

/// An IEEE 802.11 frame. Of an aggregate (A-MSDU), only the first packet is read.
inline layer wifi(walk& w) {
    if (w.left() < 2) {
        return w.cut();
    }
    // Cisco's access points swap the first two bytes. The flags then stand where the version, always 0, should.
    const bool swapped = (w.at[0] & 3U) != 0;
    const unsigned kind = w.at[swapped ? 1 : 0];
    const unsigned flags = w.at[swapped ? 0 : 1];
    if ((kind & 0x4fU) != 0x08) {  // Management, control, or a data frame with no body.
        return w.stop(verdict::not_ip, link_level);
    }
    const bool four_addresses = (flags & 3U) == 3;
    const bool has_qos = (kind & 0x80U) != 0;
    const bool has_ht_control = has_qos && (flags & 0x80U) != 0;
    const std::size_t length = 24 + (four_addresses ? 6 : 0) + (has_qos ? 2 : 0) + (has_ht_control ? 4 : 0);
    if (w.left() < length + 8) {
        return w.cut();
    }
    if ((w.at[22] & 0xfU) != 0) {
        return w.stop(verdict::fragment);
    }
    w.note_addresses(4);
    w.at += length;
    // Before the SNAP header there may be a driver's padding, the IV of a frame that it has decrypted, an aggregate's
    // subframe header or a mesh header. All are of even length.
    constexpr std::size_t longest_lead = 32;
    for (std::size_t lead = 0; lead <= longest_lead && lead + 8 <= w.left(); lead += 2) {
        if (is_snap(w, lead)) {
            return typed_header(w, lead + 8, lead + 6);
        }
    }
    return w.stop(verdict::not_ip, (flags & 0x40U) != 0 ? encrypted_wifi : link_level);
}

}  // namespace flowcensus::packet::headers
