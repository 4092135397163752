#include "probe/sampling/classifier.hpp"

#include <gtest/gtest.h>

#include "support/scripted_traffic.hpp"

namespace flowcensus::sampling {
namespace {

using tests::frame_of;
using tests::scripted_source;

/// Ordinary frames, of which `damaged` in 8 have a byte changed or are cut short.
void add_random_frames(scripted_source& source, random_stream& random, unsigned count, unsigned damaged) {
    const bool mixed = random.next() % 2 == 0;
    for (unsigned i = 0; i < count; ++i) {
        const std::uint64_t bits = random.next();
        std::vector<std::uint8_t> frame = frame_of({.port = static_cast<std::uint16_t>(bits),
                                                    .flags = static_cast<std::uint8_t>(bits >> 16U),
                                                    .ipv6 = (mixed ? bits >> 24U : count) % 3 == 0,
                                                    .tagged = mixed && (bits >> 32U) % 4 == 0});
        if (random.next() % 8 < damaged) {
            const std::uint64_t how = random.next();
            if (how % 4 == 0) {
                // A copy, so that AddressSanitizer sees any read past the new end.
                frame = std::vector(frame.begin(), frame.begin() + std::ptrdiff_t((how >> 8U) % frame.size()));
            } else {
                frame[12 + (how >> 8U) % (frame.size() - 12)] =
                    static_cast<std::uint8_t>(how % 4 == 1 ? 0 : how >> 32U);
            }
        }
        source.add_frame(frame);
    }
}

TEST(classifier, every_vector_path_agrees_with_the_plain_decoder) {
    const flow_hash hash(7);
    random_stream random(7, purpose::coin);
    for (const vector_level width : supported_vector_levels()) {
        classifier plain(hash, {.width = vector_level::plain});
        classifier wide(hash, {.width = width});
        for (unsigned round = 0; round < 600; ++round) {
            scripted_source source;
            add_random_frames(source, random, round % 2 == 0 ? 64 : 1 + round % 64, round % 8);
            packet::burst frames;
            source.receive(frames);
            const frame_mask wanted = first_frames(frames.size) & (round % 5 == 0 ? random.next() : ~frame_mask{0});
            const auto threshold = static_cast<hash_value>(random.next());

            const classification& expected = plain.classify(frames, wanted, threshold);
            const classification& found = wide.classify(frames, wanted, threshold);
            ASSERT_EQ(found.tcp, expected.tcp) << round;
            ASSERT_EQ(found.syn, expected.syn);
            ASSERT_EQ(found.fin, expected.fin);
            ASSERT_EQ(found.selected, expected.selected);
            for_each_frame(found.tcp, [&](std::size_t i) {
                packet::segment from_plain{};
                packet::segment from_wide{};
                plain.extract(frames, i, from_plain);
                wide.extract(frames, i, from_wide);
                EXPECT_TRUE(from_wide.key == from_plain.key && from_wide.tcp == from_plain.tcp);
                EXPECT_EQ(found.hashes[i], expected.hashes[i]);
            });
        }
    }
}

TEST(vector_path, takes_ordinary_frames_itself) {
    scripted_source source({{.ipv6 = false}, {.flags = packet::tcp_syn, .ipv6 = true}, {.tagged = true}});
    packet::burst frames;
    source.receive(frames);
    for (const vector_level width : supported_vector_levels()) {
        if (vector_classifier* classify = vector_classifier_for(width)) {
            classification found;
            classify(frames.data.data(), frames.length.data(), 0b111, flow_hash(1), max_hash, found);
            EXPECT_EQ(found.tcp, 0b011U);
            EXPECT_EQ(found.syn, 0b010U);
        }
    }
}

TEST(duplicate_filter, removes_one_of_each_pair_within_the_window) {
    duplicate_filter filter(std::chrono::microseconds(100));
    const packet::segment segment{.tcp = {.seq = 5}};
    EXPECT_FALSE(filter.is_copy(segment, 1, 0));
    EXPECT_FALSE(filter.is_copy(segment, 2, 1)) << "another checksum is another packet";
    EXPECT_TRUE(filter.is_copy(segment, 1, 2));
    EXPECT_FALSE(filter.is_copy(segment, 1, 3)) << "the sender repeated it";
    EXPECT_FALSE(filter.is_copy(segment, 1, 104)) << "too late to be a copy";
}

}  // namespace
}  // namespace flowcensus::sampling
