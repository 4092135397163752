#include <gmock/gmock.h>
#include <rapidcheck.h>

#include <algorithm>
#include <cstdlib>

#include "probe/input/file/timeline.hpp"
#include "unit/probe/input/file/stored_captures.hpp"
#include "unit/probe/packet/build.hpp"

namespace flowcensus::input {
namespace {

using testing::HasSubstr;

class merging : public reader {
protected:
    /// A pcap file with a packet at each of `seconds`.
    static std::string file_of(const std::string& frame, const std::vector<std::uint32_t>& seconds) {
        std::string content = little.header();
        for (const std::uint32_t second : seconds) {
            content += little.record(frame, second);
        }
        return content;
    }

    std::string frames_of(const std::vector<std::string>& paths, file_order order = file_order::time) {
        const auto packets = open_playlist(list_captures(paths, order), std::chrono::hours(1));
        std::string frames;
        for (const seen& next : drain(*packets)) {
            frames += std::get<0>(next);
        }
        faults = packets->faults();
        return frames;
    }

    capture_faults faults;
};

TEST_F(merging, any_split_of_a_capture_into_files_in_any_order_reads_as_the_capture) {
    ::setenv("RC_PARAMS", "seed=1 max_success=40", 0);
    EXPECT_TRUE(rc::check([&] {
        std::vector<std::string> parts(*rc::gen::resize(100, rc::gen::inRange(1, 14)));
        std::vector<seen> expected;
        for (const std::uint8_t choice : *rc::gen::arbitrary<std::vector<std::uint8_t>>()) {
            const std::size_t part = choice % parts.size();
            for (int run = choice < 200 ? 1 : 70; run > 0; --run) {
                const std::string frame = std::to_string(expected.size());
                const auto time = static_cast<std::uint32_t>(expected.size());
                parts[part] += part % 3 == 0 ? little.packet(0, time, frame) : little.record(frame, 0, time);
                expected.emplace_back(frame, time, part % 3 == 0 ? 101 : 1);
            }
        }
        std::vector<std::string> paths;
        for (std::size_t part = 0; part < parts.size(); ++part) {
            const std::string whole =
                (part % 3 == 0 ? little.section() + little.interface(101) : little.header()) + parts[part];
            paths.push_back(stored(part % 2 == 0 ? whole : gzipped(whole)));
        }
        const auto packets = open_captures(paths);
        RC_ASSERT(drain(*packets) == expected);
        RC_ASSERT(damage.empty() && packets->progress() == 1 && packets->faults().repeated_packets == 0);
    }));
}

TEST_F(merging, the_given_order_stands_when_asked_for_and_between_equal_times) {
    const std::vector paths{stored(file_of("a", {2, 4})), stored(file_of("b", {1, 2, 5}))};
    EXPECT_EQ(frames_of(paths, file_order::given), "aabbb");
    EXPECT_EQ(frames_of(paths), "bbaab");
    EXPECT_EQ(frames_of({stored(file_of("c", {1, 1})), stored(file_of("a", {1})), stored(file_of("b", {1}))}), "ccab");
}

TEST_F(merging, a_wild_time_holds_up_no_file) {
    constexpr std::uint32_t wild = 4'000'000'000;
    EXPECT_EQ(frames_of({stored(file_of("a", {wild, 1, 3, 90'000, 5, 7, wild})), stored(file_of("b", {2, 4, 6, 8}))}),
              "aabaababaab");
    EXPECT_EQ(faults.wild_timestamps, 2U);
}

TEST_F(merging, packets_that_are_in_two_files_are_counted) {
    frames_of({stored(file_of("a", {1, 2, 3})), stored(file_of("a", {2, 3, 4})), stored(file_of("a", {4, 5})),
               stored(file_of("b", {5}))});
    EXPECT_EQ(faults.repeated_packets, 3U);
}

TEST_F(merging, sections_that_cover_one_period_are_merged) {
    std::string first = little.section() + little.interface(1);
    std::string second = big.section() + big.interface(1, 9);
    std::string expected;
    for (std::uint64_t i = 0; i < 20; ++i) {
        first += little.packet(0, 2 * i + 1, "a");
        second += big.packet(0, 2000 * i, "b");
        expected += "ba";
    }
    EXPECT_EQ(frames_of({stored(second + first)}), expected);
    EXPECT_THAT(damage, testing::IsEmpty());
}

TEST_F(merging, a_directory_stands_for_its_captures) {
    stored("0123 notes on the trace\n");
    EXPECT_THAT(refusal({folder}), HasSubstr("holds no capture"));
    for (std::uint32_t i = 1; i <= 11; ++i) {
        stored(file_of(std::string(1, static_cast<char>('a' + i)), {20 - i}));
    }
    EXPECT_EQ(frames_of({folder}), "lkjihgfedcb");
    EXPECT_EQ(frames_of({folder}, file_order::given), "bcdefghijkl");
}

TEST_F(merging, a_syn_counts_as_misordered_only_behind_its_own_flow) {
    const auto record = [](std::uint8_t host, std::uint8_t flags, std::uint32_t micros) {
        using namespace packet::build;
        const bytes frame = ethernet(ipv4(6, tcp(0, 0, flags), host));
        return little.record({frame.begin(), frame.end()}, 1, micros);
    };
    const std::string path = stored(little.header() + record(1, 0x10, 5) + record(2, 2, 4) + record(1, 2, 3));
    const auto packets = with_steady_time(open_captures({path}), std::chrono::hours(1));
    EXPECT_EQ(drain(*packets).size(), 3U);
    EXPECT_EQ(packets->faults().misordered_syns, 1U);
}

}  // namespace
}  // namespace flowcensus::input
