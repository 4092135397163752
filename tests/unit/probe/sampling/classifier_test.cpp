#include "probe/sampling/classifier.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <set>

#include "support/path_agreement.hpp"
#include "support/scripted_traffic.hpp"
#include "unit/probe/packet/build.hpp"

namespace flowcensus::sampling {
namespace {

namespace build = packet::build;
using build::operator+;

/// What the vector path is meant to open.
std::vector<build::wrapper> common_wrappers() {
    using in = const build::typed&;
    const std::set<std::string> names{"802.1Q",
                                      "802.1ad",
                                      "MPLS",
                                      "GRE",
                                      "ERSPAN I",
                                      "ERSPAN II",
                                      "ERSPAN III",
                                      "VXLAN",
                                      "VXLAN on Linux's port, over IPv6",
                                      "GTP-U",
                                      "GTP-U with a sequence number"};
    std::vector<build::wrapper> common{
        {"nothing", false, [](in p) { return p; }},
        {"QinQ", false, [](in p) { return build::vlan(build::vlan(p), 6, 0x88a8); }},
        {"GTP-U in 5G", true,
         [](in p) { return build::gtp(0x34, build::be32(0x85) + build::be32(0x01100900) + p.body); }},
    };
    std::ranges::copy_if(build::wrappers(), std::back_inserter(common),
                         [&](const auto& w) { return names.contains(w.name); });
    return common;
}

std::vector<build::typed> innermost_packets() {
    std::vector<build::typed> packets;
    for (const auto& [protocol, body] : {std::pair{6, build::tcp()},
                                         {6, build::tcp(9, 3, 0x15)},
                                         {17, build::udp(443, build::zeros(12))},
                                         {50, build::zeros(24)}}) {
        packets.push_back(build::ipv4(static_cast<std::uint8_t>(protocol), body));
        packets.push_back(build::ipv6(static_cast<std::uint8_t>(protocol), body));
    }
    return packets;
}

/// Packets in up to four wrappers, most of them common ones.
std::vector<build::bytes> nested_frames(random_stream& random) {
    const std::vector<build::wrapper> common = common_wrappers();
    const std::vector<build::typed> packets = innermost_packets();
    std::vector<build::bytes> frames;
    for (unsigned i = 0; i < 1000; ++i) {
        build::typed packet = packets[random.next() % packets.size()];
        for (unsigned depth = 0; depth < i % 5; ++depth) {
            const auto& choices = random.next() % 8 == 0 ? build::wrappers() : common;
            packet = choices[random.next() % choices.size()].wrap(packet);
        }
        frames.push_back(build::ethernet(packet));
    }
    return frames;
}

/// Cuts the frame, pads it, or changes a byte: to nothing, by one bit, or to the start of an EtherType.
void damage(build::bytes& frame, std::uint64_t how) {
    const std::size_t at = (how >> 8U) % frame.size();
    const std::array<unsigned, 6> values{
        0, 0x08, 0x81, frame[at] ^ 1U << (how >> 40U) % 8, frame[at] - 1U, static_cast<unsigned>(how >> 48U)};
    if (how % 8 < values.size()) {
        frame[at] = static_cast<std::uint8_t>(values[how % 8]);
    } else {
        frame.resize(how % 8 == 6 ? at + 1 : frame.size() + 4);
    }
}

TEST(classifier, every_path_agrees_with_the_decoder) {
    const flow_hash hash(7);
    random_stream random(7, purpose::coin);
    const std::vector<build::bytes> sound = nested_frames(random);
    const std::vector<packet::tunnel_port> moved{{packet::udp_tunnel::geneve, 4789}, {packet::udp_tunnel::vxlan, 443}};
    for (const packet::decode_options& options :
         {packet::decode_options{}, {false, true}, {true, true, true}, {true, false, true, moved}}) {
        std::vector<classifier> paths;
        for (const vector_level width : supported_vector_levels()) {
            paths.emplace_back(hash, classifier_options{options, width});
        }
        for (unsigned round = 0; round < 300; ++round) {
            tests::scripted_source source;
            for (unsigned i = 0; i < (round % 2 == 0 ? 64 : 1 + round % 64); ++i) {
                build::bytes frame = sound[random.next() % (round % 7 == 0 ? 2 : sound.size())];
                for (unsigned times = 0; times < round % 4; ++times) {
                    damage(frame, random.next());
                }
                // A copy, so that AddressSanitizer sees any read past the end.
                source.add_frame(frame);
            }
            packet::burst frames;
            source.receive(frames);
            const frame_mask wanted = first_frames(frames.size) & (round % 5 == 0 ? random.next() : ~frame_mask{0});
            const thresholds highest{static_cast<hash_value>(random.next()), static_cast<hash_value>(random.next())};
            for (classifier& path : paths) {
                ASSERT_EQ(tests::disagreement(path, hash, options, frames, wanted, highest), "") << "round " << round;
            }
        }
    }
}

TEST(classifier, vector_path_opens_the_common_tags_and_tunnels_itself) {
    for (const vector_level width : supported_vector_levels()) {
        classifier path(flow_hash(1), {{.vlan_in_key = true, .tunnel_in_key = true}, width});
        for (const build::wrapper& wrapper : common_wrappers()) {
            tests::scripted_source source;
            for (const build::typed& packet : innermost_packets()) {
                source.add_frame(build::ethernet(wrapper.wrap(packet)));
            }
            packet::burst frames;
            source.receive(frames);
            const classification& found = path.classify(frames, 0xff, {});
            EXPECT_EQ(found.tcp, 0x0fU) << wrapper.name;
            EXPECT_EQ(found.udp, 0x30U) << wrapper.name;
            EXPECT_EQ(path.decoded(), width == vector_level::plain ? 0xffU : 0U) << wrapper.name;
        }
    }
}

}  // namespace
}  // namespace flowcensus::sampling
