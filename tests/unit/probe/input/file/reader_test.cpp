#include <fcntl.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>

#include "probe/input/file/inspect.hpp"
#include "unit/probe/input/file/stored_captures.hpp"

namespace flowcensus::input {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

TEST_F(reader, pcap_is_read_in_both_byte_orders_and_time_units) {
    for (const fields& f : {little, big}) {
        EXPECT_THAT(read(f.header() + f.record("ab", 4'000'000'000, 5) + f.record("", 2)),
                    ElementsAre(seen{"ab", 4'000'000'000'000'005, 1}, seen{"", 2'000'000, 1}));
        EXPECT_THAT(read(f.header(0xa1b23c4d, 0x2400'0071) + f.record("c", 3, 7999)),
                    ElementsAre(seen{"c", 3'000'007, 113}));
        EXPECT_THAT(read(f.header(0xa1b2cd34) + f.words({1, 2, 1, 1, 0, 0}) + "d"),
                    ElementsAre(seen{"d", 1'000'002, 1}));
        EXPECT_THAT(read(f.header()), IsEmpty());
        EXPECT_THAT(damage, IsEmpty());
    }
}

TEST_F(reader, pcap_files_joined_end_to_end_are_one_stream) {
    const std::string first = little.header() + little.record("a");
    const std::string second = big.header(0xa1b23c4d, 101) + big.record("b", 2, 3000);
    for (const std::string& content : {(first + little.header()).append(second), gzipped(first) + gzipped(second)}) {
        EXPECT_THAT(read(content), ElementsAre(seen{"a", 1'000'000, 1}, seen{"b", 2'000'003, 101}));
        EXPECT_THAT(damage, IsEmpty());
    }
}

TEST_F(reader, pcapng_follows_sections_interfaces_and_resolutions) {
    const std::string content = little.section() + little.interface(1) + little.interface(127, 9) +
                                little.packet(0, 5, "a") + little.block(10, std::string(3'000'000, 'x')) +
                                little.packet(1, 6000, "bb") + little.packet(0, ~0ULL, "c") + big.section() +
                                big.interface(101, 0x80 | 10) + big.interface(1, 3, 100) + big.packet(0, 1536, "d") +
                                big.block(3, big.words({2}) + "ee") +
                                big.block(2, big.number(1, 2) + big.number(9, 2) + big.words({0, 7, 1, 1}) + "f");
    for (const std::string& form : {content, zstd_packed(content)}) {
        EXPECT_THAT(read(form),
                    ElementsAre(seen{"a", 5, 1}, seen{"bb", 6, 127}, seen{"c", latest_time, 1},
                                seen{"d", 1'500'000, 101}, seen{"ee", 1'500'000, 101}, seen{"f", 100'007'000, 1}));
        EXPECT_THAT(damage, IsEmpty());
    }
}

std::string erf_record(char type, const std::string& body, std::size_t on_wire, std::uint16_t lost = 0) {
    return little.words({1U << 31U, 7}) + type + '\4' + big.number(16 + body.size(), 2) + big.number(lost, 2) +
           big.number(on_wire, 2) + body;
}

TEST_F(reader, erf_gives_each_kind_of_frame_and_the_losses) {
    const std::string extensions = "\x85-------\x05-------";
    const std::string content = erf_record(27, "metadata", 0) + erf_record(2, "..ether---", 5, 3) +
                                erf_record('\x81', extensions + "pos", 1500, 4) + erf_record(48, "", 0) +
                                erf_record(11, "..colour", 6, 999) + erf_record(23, "ip", 2) + erf_record(3, "atm", 3);
    constexpr microtime time = 7'500'000;
    for (const std::string& form : {content, gzipped(content), zstd_packed(content)}) {
        const auto packets = open_captures({stored(form)});
        EXPECT_THAT(drain(*packets), ElementsAre(seen{"ether", time, 1}, seen{"pos", time, 50}, seen{"colour", time, 1},
                                                 seen{"ip", time, 101}, seen{erf_record(3, "atm", 3), time, 197}));
        EXPECT_EQ(packets->faults().lost, 7U);
        EXPECT_THAT(damage, IsEmpty());
    }
    EXPECT_EQ(read(content + std::string(40, 0)).size(), 5U);
    EXPECT_THAT(damage, ElementsAre(HasSubstr("an ERF record")));
    EXPECT_EQ(read(content.substr(0, content.size() - 1)).size(), 4U);
    EXPECT_THAT(damage, ElementsAre(HasSubstr("cut short")));
}

TEST_F(reader, damage_far_into_a_compressed_file_comes_after_all_before_it) {
    std::vector<seen> expected;
    const std::string packed = gzipped(many_records(3000, expected));
    EXPECT_TRUE(read(packed + "not a member") == expected);
    EXPECT_THAT(damage, ElementsAre(HasSubstr("gzip data is corrupt")));
}

TEST_F(reader, records_cross_windows_buffers_and_compressed_members) {
    std::vector<seen> expected;
    const std::string content = many_records(40'000, expected);
    ASSERT_GT(content.size(), 64U << 20U);
    EXPECT_TRUE(read(content) == expected);

    expected.clear();
    const std::string shorter = many_records(2000, expected);
    const std::string front = shorter.substr(0, 1'000'001);
    const std::string back = shorter.substr(front.size());
    EXPECT_TRUE(read(gzipped(front) + gzipped("") + gzipped(back) + "\0\0\0"s) == expected);
    EXPECT_THAT(damage, IsEmpty());
    EXPECT_TRUE(read(little.words({0x184d2a50, 4, 0}) + zstd_packed(front) + zstd_packed(back)) == expected);
    EXPECT_THAT(damage, IsEmpty());
}

TEST_F(reader, a_file_cut_at_any_byte_gives_the_packets_before_the_cut) {
    const std::string start = little.section() + little.interface(1);
    for (const auto& [head, one] :
         {std::pair{little.header(), little.record("abcde")}, {start, little.packet(0, 1, "abcde")}}) {
        const std::string three = (one + one).append(one);
        for (std::size_t kept = 0; kept <= three.size(); ++kept) {
            EXPECT_EQ(read(head + three.substr(0, kept)).size(), kept / one.size());
            EXPECT_EQ(damage.size(), kept % one.size() == 0 ? 0U : 1U);
        }
    }
}

TEST_F(reader, damage_is_named_with_its_place) {
    const std::string pcap = little.header() + little.record("abcd");
    const std::string pcapng = little.section() + little.interface(1) + little.packet(0, 1, "abcd");
    const std::string gzip = gzipped(pcap);
    const std::vector<std::pair<std::string, std::string>> cases{
        {pcap + "x", "cut short in the middle of a packet (at byte 44, after 1 whole packet)"},
        {pcap + little.words({1, 1, 0x7fffffff, 1}), "claims 2147483647 bytes"},
        {pcap + little.words({1, 1, 70000, 60}) + std::string(70000, 1), "of 60 on the wire"},
        {pcap + std::string(4096, 0), "zeros"},
        {pcap + little.header().substr(0, 20), "inside its header"},
        {pcapng + little.packet(1, 1, "x"), "interface 1"},
        {pcapng + little.words({6, 0, 0}), "shorter than its own header"},
        {pcapng + little.words({5, 12, 16}), "two ends"},
        {pcapng + little.words({6, 0x7ffffff0, 0}), "the limit is"},
        {pcapng + little.words({5, 0x7ffffff0, 0}), "cut short"},
        {pcapng + little.block(6, little.words({0, 0, 0, 9, 9})), "longer than its block"},
        {gzip.substr(0, gzip.size() - 3), "gzip data is cut short"},
        {gzip.substr(0, gzip.size() - 8) + "12345678", "gzip data is corrupt"},
        {zstd_packed(pcap) + zstd_packed(pcap).substr(0, 9), "zstd data is cut short"},
        {zstd_packed(pcap) + "not a frame", "zstd data is corrupt"},
    };
    for (const auto& [content, message] : cases) {
        EXPECT_EQ(read(content).size(), 1U) << message;
        EXPECT_THAT(damage, ElementsAre(AllOf(HasSubstr(folder.string()), HasSubstr(message))));
    }
}

TEST_F(reader, damage_ends_one_file_of_a_rotation) {
    const auto file = [&](const std::string& frame) { return little.header() + little.record(frame); };
    const std::string removed = stored(file("gone"));
    const auto packets = open_captures({stored(file("a") + "cut"), stored(""), removed, stored(gzipped(file("b")))});
    std::filesystem::remove(removed);
    EXPECT_EQ(packets->progress(), 0);
    EXPECT_THAT(drain(*packets), ElementsAre(seen{"a", 1'000'000, 1}, seen{"b", 1'000'000, 1}));
    EXPECT_THAT(damage, ElementsAre(HasSubstr("cut short"), HasSubstr("empty"), HasSubstr("No such file")));
    EXPECT_EQ(packets->progress(), 1);
}

TEST_F(reader, a_file_that_shrinks_under_the_map_is_damage) {
    std::vector<seen> expected;
    const std::string path = stored(many_records(2000, expected));
    const auto packets = open_captures({path});
    packet::burst frames;
    while (frames.size == 0) {
        ASSERT_TRUE(packets->receive(frames));
    }
    std::filesystem::resize_file(path, 0);
    std::vector<seen> late;
    collect(frames, late);
    EXPECT_EQ(std::get<0>(late[0]), "\0"s);
    EXPECT_THAT(drain(*packets), IsEmpty());
    EXPECT_THAT(damage, ElementsAre(HasSubstr("shrank")));
}

TEST_F(reader, a_fifo_hands_over_each_packet_without_waiting_for_more) {
    const std::string first = little.header() + little.record("a");
    const std::string named = "\x1f\x8b\x08\x1c\0\0\0\0\0\3\2\0xxname\0comment\0"s + gzipped(first).substr(10);
    for (const std::string& content : {first, named, zstd_packed(first)}) {
        const std::string path = folder / ("fifo" + std::to_string(files++));
        ASSERT_EQ(::mkfifo(path.c_str(), 0600), 0);
        const auto packets = open_captures({stored(little.header()), path});
        packet::burst frames;
        for (int polls = 0; polls < 4; ++polls) {
            ASSERT_TRUE(packets->receive(frames));  // There is no writer yet.
        }
        const int writer = ::open(path.c_str(), O_WRONLY);
        std::vector<seen> got;
        for (const char byte : content) {
            ASSERT_EQ(::write(writer, &byte, 1), 1);
            ASSERT_TRUE(packets->receive(frames));
            collect(frames, got);
        }
        ASSERT_TRUE(packets->receive(frames));
        collect(frames, got);
        EXPECT_THAT(got, ElementsAre(seen{"a", 1'000'000, 1}));
        EXPECT_LT(packets->progress(), 0);
        ::close(writer);
        EXPECT_THAT(drain(*packets), IsEmpty());
        EXPECT_THAT(damage, IsEmpty());
    }
}

TEST_F(reader, what_cannot_be_read_is_refused_with_the_cure) {
    const std::vector<std::pair<std::string, std::string>> cases{
        {"", "empty"},
        {little.header().substr(0, 10), "inside its header"},
        {little.header(0xa1b2c3d4, 10), "link type 10 (FDDI) is not supported"},
        {"snoop\0\0\0\0\0\0\2"s, "snoop capture, which is not read; convert it with: editcap"},
        {"\3757zXZ\0\0"s, "xz -dc"},
        {gzipped(gzipped(little.header())), "compressed twice"},
        {"12:00:00.000000 IP 198.18.0.1.40000 > 198.19.0.1.443: Flags [S]\n", "this is text"},
        {std::string(1000, 0), "not a pcap or pcapng capture"},
    };
    for (const auto& [content, message] : cases) {
        EXPECT_THAT(refusal({stored(content)}), AllOf(HasSubstr(folder.string()), HasSubstr(message)));
    }
    EXPECT_THAT(refusal({stored(little.header()), folder / "absent"}), HasSubstr("absent: cannot open"));
    EXPECT_THAT(refusal({"-", "-"}), HasSubstr("twice"));

    const std::string odd = folder / "it's $(odd)\n";
    std::filesystem::rename(stored("snoop\0\0\0"s), odd);
    EXPECT_THAT(refusal({odd}), AllOf(HasSubstr("/it'\\''s $(odd)"), testing::Not(HasSubstr("\n"))));
}

TEST_F(reader, inspection_gives_the_container_compression_and_links) {
    const capture_info found =
        inspect({stored(gzipped(big.section() + big.interface(113) + big.interface(1) + big.interface(1)))});
    EXPECT_EQ(found.format, container::pcapng);
    EXPECT_EQ(found.packing, compression::gzip);
    EXPECT_THAT(found.links, ElementsAre(packet::link_type{1}, packet::link_type{113}));
    EXPECT_FALSE(found.stream);
    EXPECT_TRUE(inspect({"-"}).stream);
}

}  // namespace
}  // namespace flowcensus::input
