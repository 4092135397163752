#pragma once

#include "lab/synth/frame.hpp"
#include "lab/synth/recipe.hpp"

namespace flowcensus::synth {

struct open_flow {
    endpoints ends;
    std::uint16_t ip_id;
    std::uint32_t seq;
    std::uint32_t ack;
    std::uint32_t left;      ///< Packets still to send...
    std::uint8_t syns_left;  ///< ...and how many of them are SYNs.
    bool udp;

    /// The next packet, with `payload` bytes unless it is a SYN or the FIN.
    packet::tcp_fields advance(std::uint32_t payload) {
        --left;
        if (udp) {
            return {.payload = payload, .ip_id = ip_id++, .header_words = packet::udp_header_words};
        }
        packet::tcp_fields tcp{.seq = seq, .ack = ack, .ip_id = ip_id++, .flags = packet::tcp_ack};
        if (syns_left != 0) {
            tcp.ack = 0;
            tcp.flags = packet::tcp_syn;
            seq += --syns_left == 0 ? 1 : 0;
        } else if (left == 0) {
            tcp.flags |= packet::tcp_fin;
        } else {
            tcp.payload = payload;
            seq += payload;
        }
        return tcp;
    }
};

/// Each `index` gives a different key.
open_flow start_flow(const flow_plan& plan, std::uint64_t index, const recipe& wanted, random_stream& random);

}  // namespace flowcensus::synth
