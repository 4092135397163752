#pragma once

#include <string_view>

#include "probe/sampling/classifier.hpp"

namespace flowcensus::tests {

/// The first thing in which a classifier differs from the decoder and the flow hash, or nothing.
inline std::string_view disagreement(sampling::classifier& path, const sampling::flow_hash& hash,
                                     const packet::decode_options& options, const packet::burst& frames,
                                     sampling::frame_mask wanted, sampling::thresholds highest) {
    using packet::verdict;
    const sampling::classification& found = path.classify(frames, wanted, highest);
    sampling::classification expected;
    std::string_view first;
    const auto check = [&](bool same, std::string_view what) { first = same || !first.empty() ? first : what; };
    sampling::for_each_frame(wanted, [&](std::size_t i) {
        packet::segment truth{};
        const packet::decoded outcome = packet::decode(frames.frame(i), frames.link, options, truth);
        const bool tcp = outcome.what == verdict::tcp;
        if (!tcp && outcome.what != verdict::udp) {
            check(path.outcome(i).what == outcome.what && path.outcome(i).detail == outcome.detail, "the verdict");
            return;
        }
        const auto mark = [&](sampling::frame_mask& set, bool member) { set |= sampling::frame_mask{member} << i; };
        mark(tcp ? expected.tcp : expected.udp, true);
        mark(expected.syn, truth.tcp.syn());
        mark(expected.fin, truth.tcp.fin());
        mark(expected.rst, (truth.tcp.flags & packet::tcp_rst) != 0);
        mark(expected.ack, (truth.tcp.flags & packet::tcp_ack) != 0);
        mark(expected.selected, hash(truth.key) <= (tcp ? highest.tcp : highest.udp));
        (tcp ? expected.tcp_bytes : expected.udp_bytes) += truth.tcp.payload;
        if (sampling::holds(found.tcp | found.udp, i)) {
            const packet::segment extracted = path.segment_of(frames, i);
            check(extracted.key == truth.key && extracted.tcp == truth.tcp, "the segment");
            check(found.hashes[i] == hash(truth.key), "the hash");
            check(found.payloads[i] == truth.tcp.payload && found.seqs[i] == truth.tcp.seq, "the payload's place");
            check(found.ip_ids[i] == truth.tcp.ip_id && found.transport[i] == outcome.transport, "the headers");
        }
    });
    check(found.tcp == expected.tcp && found.udp == expected.udp, "the protocols");
    check(found.syn == expected.syn && found.fin == expected.fin, "SYN or FIN");
    check(found.rst == expected.rst && found.ack == expected.ack, "RST or ACK");
    check(found.selected == expected.selected, "the selection");
    check(found.tcp_bytes == expected.tcp_bytes && found.udp_bytes == expected.udp_bytes, "the bytes");
    return first;
}

}  // namespace flowcensus::tests
