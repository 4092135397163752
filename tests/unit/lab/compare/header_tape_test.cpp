#include "lab/compare/header_tape.hpp"

#include <gtest/gtest.h>

#include <algorithm>

#include "lab/synth/generator.hpp"
#include "probe/packet/decode.hpp"

namespace flowcensus::compare {
namespace {

struct played_packet {
    flow_key key;
    packet::tcp_fields tcp;
    microtime time;

    friend bool operator==(const played_packet&, const played_packet&) = default;
};

struct playback {
    std::vector<played_packet> packets;
    std::uint32_t longest_frame = 0;
};

playback played_from(input::source& source) {
    playback all;
    packet::burst frames;
    while (source.receive(frames)) {
        for (std::size_t i = 0; i < frames.size; ++i) {
            packet::segment segment{};
            EXPECT_EQ(packet::decode(frames.frame(i), frames.link, {}, segment).what, packet::verdict::tcp);
            all.packets.push_back({segment.key, segment.tcp, frames.time[i]});
            all.longest_frame = std::max(all.longest_frame, frames.length[i]);
        }
    }
    return all;
}

/// As a capture that began one burst into the traffic.
std::unique_ptr<input::source> joined_late() {
    auto traffic = synth::generate(
        {.sizes = analysis::distribution({{1, 20, 1}}, "uniform"), .flows = 1000, .ipv6_share = 0.5, .payload = 1400});
    packet::burst missed;
    traffic->receive(missed);
    return traffic;
}

TEST(header_tape, plays_the_headers_of_flows_that_have_a_syn_any_number_of_times) {
    const std::vector<played_packet> all = played_from(*joined_late()).packets;
    std::vector<flow_key> opened;
    std::vector<played_packet> expected;
    for (const played_packet& next : all) {
        if (next.tcp.syn()) {
            opened.push_back(next.key);
        }
        if (std::find(opened.rbegin(), opened.rend(), next.key) != opened.rend()) {
            expected.push_back(next);
        }
    }
    ASSERT_LT(expected.size(), all.size());

    const header_tape tape(*joined_late());
    EXPECT_EQ(tape.counts().before_syn, all.size() - expected.size());
    EXPECT_EQ(tape.counts().syns, opened.size());
    for (int play = 0; play < 2; ++play) {
        const playback played = played_from(*tape.play());
        EXPECT_TRUE(played.packets == expected);
        EXPECT_LE(played.longest_frame, 96U);
    }
}

}  // namespace
}  // namespace flowcensus::compare
