#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>
#include <fstream>

#include "base/text/endpoint.hpp"
#include "base/text/quantity.hpp"
#include "base/text/text_file.hpp"
#include "base/text/words.hpp"
#include "support/refusal.hpp"
#include "support/scratch_directory.hpp"

namespace flowcensus::text {
namespace {

using namespace std::string_view_literals;
using testing::HasSubstr;
using testing::StartsWith;
using tests::refusal;

template <typename Value>
using readings = std::initializer_list<std::pair<std::string_view, Value>>;

TEST(quantity, numbers_read_in_every_usual_spelling) {
    const readings<double> cases{
        {"0.01", 0.01},      {"0,01", 0.01},      {".01", 0.01},     {"1e-2", 0.01},         {"1E-02", 0.01},
        {"1%", 0.01},        {"0,5 %", 0.005},    {"1/100", 0.01},   {"1 / 100", 0.01},      {"1:100", 0.01},
        {"1 in 100", 0.01},  {"1/1k", 0.001},     {" +2\u00a0", 2},  {"-2.5", -2.5},         {"2.", 2},
        {"0,125", 0.125},    {"1.125", 1.125},    {"1,125e3", 1125}, {"1234,567", 1234.567}, {"1,000.5", 1000.5},
        {"1.000,5", 1000.5}, {"1 000,5", 1000.5}, {"1'000", 1000},   {"1,000,000", 1e6},     {"1.000.000", 1e6},
    };
    for (const auto& [typed, value] : cases) {
        EXPECT_EQ(parse_number(typed, "x"), value) << typed;
    }
}

TEST(quantity, what_is_not_a_number_is_refused) {
    for (const char* typed :
         {"",    "nan", "inf", "1e999", "1e99999", "1/0",     "1/",        "%",         "1%%",   "1..2", "1,2,3",
          "1 2", "--1", "1e",  "0x10",  "1.2.3",   "12,34.5", "0,100,000", "1,000 000", "1/2/3", "0.5;", "-"}) {
        EXPECT_THAT(refusal([&] { parse_number(typed, "--rate"); }), StartsWith("--rate is ")) << typed;
    }
}

TEST(quantity, a_separator_with_two_readings_is_not_guessed) {
    const std::string both = "which could mean 1000 or 1;";
    EXPECT_THAT(refusal([] { parse_number("1,000", "x"); }), HasSubstr(both));
    EXPECT_THAT(refusal([] { parse_number("1/1.000", "x"); }), HasSubstr(both));
    EXPECT_THAT(refusal([] { parse_count("1,000", "x", 0, 9999); }), HasSubstr(both));
    EXPECT_THAT(refusal([] { parse_count("1.000", "x", 0, 9999); }), HasSubstr(both));
    EXPECT_THAT(refusal([] { parse_bytes("1.000", "x"); }), HasSubstr(both));
    EXPECT_THAT(refusal([] { parse_bit_rate("2,500 Gbps", "x"); }), HasSubstr("2500 or 2.5"));
}

TEST(quantity, probabilities_are_in_range) {
    EXPECT_EQ(parse_probability("100%", "x"), 1);
    EXPECT_EQ(parse_probability("0", "x", true), 0);
    EXPECT_EQ(refusal([] { parse_probability("1.5", "edge.yaml:7: sampling.p_f"); }),
              "edge.yaml:7: sampling.p_f is 1.5; give a probability in (0, 1], such as 0.01 or 1/100");
    EXPECT_THAT(refusal([] { parse_probability("0", "x"); }), HasSubstr("(0, 1]"));
    EXPECT_THAT(refusal([] { parse_probability("-0.1", "x", true); }), HasSubstr("[0, 1]"));
}

TEST(quantity, counts_are_exact) {
    const readings<std::uint64_t> cases{{"1e6", 1'000'000},
                                        {"1M", 1'000'000},
                                        {"1_000_000", 1'000'000},
                                        {"1.1M", 1'100'000},
                                        {"2 million", 2'000'000},
                                        {"64k", 64'000},
                                        {"010", 10},
                                        {"0xff", 255},
                                        {"5.0", 5},
                                        {"18446744073709551615", UINT64_MAX}};
    for (const auto& [typed, value] : cases) {
        EXPECT_EQ(parse_count(typed, "x", 0, UINT64_MAX), value) << typed;
    }
    for (const char* typed : {"18446744073709551616", "-1", "1.5", "1e-3", "1e30", "5%", "0x", "1 MB"}) {
        EXPECT_THAT(refusal([&] { parse_count(typed, "x", 0, UINT64_MAX); }), HasSubstr("a whole number")) << typed;
    }
    EXPECT_EQ(refusal([] { parse_count("17", "x", 1, 16); }), "x is 17; give a whole number from 1 to 16");
}

TEST(quantity, rates_are_in_bits) {
    for (const char* typed : {"10G", "10g", "10 Gbps", "10Gbit/s", "10 Gb/s", "10GbE", "1e10", "10000M", "0,01 Tbps"}) {
        EXPECT_EQ(parse_bit_rate(typed, "x"), 1e10) << typed;
    }
    EXPECT_THAT(refusal([] { parse_bit_rate("10 GB/s", "x"); }), HasSubstr("bytes"));
    for (const char* typed : {"0", "-1G", "10 Mpps", "G", "10e"}) {
        EXPECT_THAT(refusal([&] { parse_bit_rate(typed, "x"); }), HasSubstr("bits a second")) << typed;
    }
}

TEST(quantity, sizes_tell_binary_from_decimal) {
    const readings<std::uint64_t> cases{{"2MiB", 2 << 20}, {"2 Mi", 2 << 20}, {"500 MB", 500'000'000},
                                        {"4096", 4096},    {"1,5kB", 1500},   {"16 bytes", 16},
                                        {"0", 0}};
    for (const auto& [typed, value] : cases) {
        EXPECT_EQ(parse_bytes(typed, "x"), value) << typed;
    }
    for (const char* typed : {"-1", "0.4", "1 Mbit", "1e30", "1iB"}) {
        EXPECT_THAT(refusal([&] { parse_bytes(typed, "x"); }), HasSubstr("size in bytes")) << typed;
    }
}

TEST(quantity, durations_take_any_unit) {
    const readings<double> cases{{"200ns", 200e-9}, {"2 µs", 2e-6}, {"5ms", 5e-3},       {"90", 90},       {"5m", 300},
                                 {"5 Mins", 300},   {"1,5h", 5400}, {"7 days", 604'800}, {"1h 30m", 5400}, {"0", 0}};
    for (const auto& [typed, value] : cases) {
        EXPECT_EQ(parse_duration(typed, "x").count(), value) << typed;
    }
    EXPECT_THAT(refusal([] { parse_duration("1M", "x"); }), HasSubstr("months"));
    for (const char* typed : {"-1s", "1h30", "5 parsecs", "s", "1:30", "1h-5m"}) {
        EXPECT_THAT(refusal([&] { parse_duration(typed, "x"); }), HasSubstr("a time")) << typed;
    }
}

TEST(text_file, every_encoding_and_line_end_reads_alike) {
    for (const auto bytes :
         {"a: \U0001f600\nb\n"sv, "\ufeffa: \U0001f600\r\nb\r\n"sv, "a: \U0001f600\rb\r\x1a"sv,
          "\xff\xfe\x61\0:\0 \0\x3d\xd8\0\xde\r\0\n\0b\0\n\0"sv, "\xfe\xff\0a\0:\0 \xd8\x3d\xde\0\0\n\0b\0\n"sv,
          "\xff\xfe\0\0a\0\0\0:\0\0\0 \0\0\0\0\xf6\1\0\n\0\0\0b\0\0\0\n\0\0\0"sv}) {
        EXPECT_EQ(decode_text(bytes, "f"), "a: \U0001f600\nb\n");
    }
    EXPECT_EQ(decode_text("a\0b\0"sv, "f"), "ab");
    EXPECT_EQ(decode_text("\0a\0b"sv, "f"), "ab");
    EXPECT_EQ(decode_text("", "f"), "");
}

TEST(text_file, what_is_not_text_is_named) {
    EXPECT_THAT(refusal([] { decode_text("a\nb\xe9\n", "f"); }), StartsWith("f:2: byte 0xe9 is not UTF-8"));
    EXPECT_THAT(refusal([] { decode_text("\xc0\xaf", "f"); }), HasSubstr("not UTF-8"));
    EXPECT_THAT(refusal([] { decode_text("\xff\xfe\x61", "f"); }), HasSubstr("damaged UTF-16"));
    EXPECT_THAT(refusal([] { decode_text("\xff\xfe\x3d\xd8\x61\0"sv, "f"); }), HasSubstr("damaged UTF-16"));
    EXPECT_THAT(refusal([] { decode_text("\x1f\x8b\x08\0\0\0\0\0"sv, "f"); }), HasSubstr("binary"));
}

TEST(text_file, reading_is_bounded_and_names_the_cause) {
    const tests::scratch_directory scratch;
    std::ofstream(scratch.path() / "f") << "12345";
    EXPECT_EQ(read_text_file(scratch.path() / "f", 5), "12345");
    EXPECT_THAT(refusal([&] { read_text_file(scratch.path() / "f", 4); }), HasSubstr("limit of 4 bytes"));
    EXPECT_THAT(refusal([] { read_text_file("/dev/zero", 1000); }), HasSubstr("limit of 1000 bytes"));
    EXPECT_THAT(refusal([&] { read_text_file(scratch.path() / "none", 9); }), HasSubstr("none: No such file"));
    EXPECT_THAT(refusal([&] { read_text_file(scratch.path(), 9); }), HasSubstr("Is a directory"));
}

TEST(text_file, printable_text_cannot_drive_a_terminal) {
    EXPECT_EQ(printable("é\x1b[2J\n\xff\u009b"), "é\\x1b[2J\\x0a\\xff\\u009b");
    EXPECT_EQ(in_quotes(std::string(1000, 'x')), '"' + std::string(80, 'x') + "...\"");
}

TEST(words, slips_find_their_word_and_strangers_do_not) {
    constexpr std::array known{"table"sv, "sampling"sv, "interface"sv, "p_f"sv};
    EXPECT_EQ(did_you_mean("tabel", known), "; did you mean \"table\"?");
    EXPECT_EQ(closest("SAMPLNG", known), "sampling");
    EXPECT_EQ(closest("inter", known), "interface");
    EXPECT_EQ(closest("pf", known), "p_f");
    EXPECT_EQ(did_you_mean("colour", known), "");
}

TEST(words, choices_and_switches_ignore_case) {
    constexpr std::array choices{"ds"sv, "ds-noseq"sv, "fs"sv};
    EXPECT_EQ(parse_choice(" DS_NoSeq", "x", choices), 1U);
    EXPECT_EQ(refusal([&] { parse_choice("other", "x", choices); }), "x is \"other\"; give ds, ds-noseq or fs");
    EXPECT_TRUE(parse_switch("Yes", "x"));
    EXPECT_FALSE(parse_switch("OFF", "x"));
    EXPECT_THAT(refusal([] { parse_switch("2", "x"); }), HasSubstr("true or false"));
}

TEST(endpoint, hosts_and_ports_read_back) {
    EXPECT_EQ(parse_endpoint("[::1]:9464", "x"), (endpoint{"::1", 9464}));
    for (const char* typed : {"localhost:1", "127.0.0.1:65535", "[fe80::1%eth0]:80"}) {
        EXPECT_EQ(to_string(parse_endpoint(typed, "x")), typed);
    }
    EXPECT_EQ(to_string(parse_transport_endpoint("TCP://[::1]:4739", "x")), "tcp://[::1]:4739");
}

TEST(endpoint, each_fault_is_named) {
    const readings<const char*> cases{{"9464", "no host"},   {":9464", "no host"},         {"localhost", "no port"},
                                      {"[::1]", "no port"},  {"::1:80", "needs brackets"}, {"[x]:80", "IPv6"},
                                      {"a:0", "1 to 65535"}, {"a:65536", "1 to 65535"},    {"a:80s", "1 to 65535"},
                                      {"a,b:80", "neither"}, {"1.2.3:80", "neither"},      {"http://a:80", "just a"}};
    for (const auto& fault : cases) {
        EXPECT_THAT(refusal([&] { parse_endpoint(fault.first, "x"); }), HasSubstr(fault.second)) << fault.first;
    }
    EXPECT_THAT(refusal([] { parse_transport_endpoint("a:4739", "x"); }), HasSubstr("neither udp:// nor tcp://"));
}

TEST(shell_word, a_name_cannot_become_a_command) {
    EXPECT_EQ(shell_word("eth1.100"), "eth1.100");
    EXPECT_EQ(shell_word("a;b'$c"), R"('a;b'\''$c')");
}

}  // namespace
}  // namespace flowcensus::text
