#include <arpa/inet.h>
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/stat.h>
#include <zstd.h>

#include <random>

#include "bins/flow_csv.hpp"
#include "bins/json/bin_json.hpp"
#include "bins/storage/bin_writer.hpp"
#include "bins/storage/output_directory.hpp"
#include "bins/storage/retention.hpp"
#include "support/refusal.hpp"
#include "unit/bins/stored_bins.hpp"

namespace flowcensus::bins::stored_bins {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::SizeIs;

constexpr std::string_view flows_suffix = ".flows.csv";

template <typename Row>
std::string row_of(const Row& flow, bool addresses = true) {
    std::vector<char> room(csv_row_room);
    return {room.data(), format_rows(std::span(&flow, 1), addresses, room.data())};
}

std::string library_row_of(const flow_record& flow) {
    const auto address = [&](const auto& bytes) {
        std::array<char, INET6_ADDRSTRLEN> text{};
        return std::string(inet_ntop(flow.key.ipv6() ? AF_INET6 : AF_INET, bytes.data(), text.data(), text.size()));
    };
    const auto time = [](std::int64_t t) { return fmt::format("{}.{:06}", t / 1'000'000, t % 1'000'000); };
    return fmt::format("{},{},{},{},{},{},{},{},{},{},{},{},{:d},{},{},{},{},{}\n", address(flow.key.src),
                       address(flow.key.dst), flow.key.sport(), flow.key.dport(), time(flow.first), time(flow.last),
                       flow.packets, flow.size, end_keys[static_cast<std::size_t>(flow.end)], flow.bytes,
                       flow.exact != 0 ? std::to_string(flow.exact) : "", flow.key.zone(), flow.ends_on_syn,
                       std::array{"", "client", "server"}[static_cast<std::size_t>(flow.role)], flow.last_bytes,
                       flow.exact != 0 ? std::to_string(flow.exact_to_last) : "", flow.syns,
                       std::array{"", "certain", "drawn"}[static_cast<std::size_t>(flow.span)]);
}

TEST(flow_csv, rows_agree_with_the_c_library) {
    std::mt19937_64 random(1);
    const auto of_any_length = [&](unsigned bits) { return random() >> (64 - bits) >> random() % bits; };
    const auto word = [&](unsigned bits) { return static_cast<std::uint32_t>(of_any_length(bits)); };
    for (unsigned i = 0; i < 8192; ++i) {
        flow_record flow{{of_any_length(64), word(32), word(32), word(32), word(32), word(32), word(32),
                          static_cast<flow_end>(i % 5), i % 3 == 0, static_cast<span_kind>(i / 3 % 3)}};
        flow.role = static_cast<flow_role>(i / 9 % 3);
        flow.first = static_cast<std::int64_t>(random() % latest_time);
        flow.last = static_cast<std::int64_t>(of_any_length(54));
        flow.key = {{}, {}, static_cast<std::uint16_t>(word(16)), static_cast<std::uint16_t>(word(16)), word(31)};
        for (unsigned byte = 0; byte < 16; ++byte) {
            flow.key.src[byte] = static_cast<std::uint8_t>(word(8) | (byte == 1 ? 1 : 0));
            flow.key.dst[byte] = (i >> (byte / 2) & 1U) != 0 ? static_cast<std::uint8_t>(word(8) | byte % 2) : 0;
        }
        // The library still prints ::a:b in the dotted form that RFC 4291 deprecates.
        flow.key.scope |= (i & 256U) != 0 && (i & 127U) != 64 ? flow_key::ipv6_bit : 0;
        ASSERT_EQ(row_of(flow), library_row_of(flow));
    }
}

TEST(flow_csv, the_longest_row_fits_and_addresses_can_be_left_out) {
    constexpr std::uint32_t most = UINT32_MAX;
    flow_record flow{{UINT64_MAX, most, most, most, most, most, most, flow_end::active, true, span_kind::certain},
                     protocol::tcp,
                     flow_role::server,
                     {{}, {}, 0xffff, 0xffff, most},
                     INT64_MAX,
                     INT64_MAX};
    flow.key.src.fill(0xff);
    flow.key.dst.fill(0xff);
    EXPECT_EQ(row_of(flow), library_row_of(flow));
    const revision change{UINT64_MAX, INT64_MIN, UINT64_MAX, UINT64_MAX, 1e-20 / 3, 1e-20 / 3, {}, flow, flow};
    EXPECT_LT(row_of(revised_flow{change, flow.role, flow.key, INT64_MAX, INT64_MAX, INT64_MAX}).size() + 24,
              csv_row_room);
    EXPECT_THAT(row_of(flow, false), testing::StartsWith(",,65535,65535,"));
    flow.key.src = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, 192, 0, 2, 1};
    EXPECT_THAT(row_of(flow), testing::StartsWith("::ffff:192.0.2.1,ffff:"));
}

TEST(bin_name, any_probe_name_is_harmless_and_its_own) {
    EXPECT_EQ(stem_of({"edge-1.example", "ab", 17, 1'700'000'040}), "edge-1.example_20231114T221400Z_ab_000017");
    const std::vector<std::string> probes{"a",
                                          "a-b",
                                          "a_b",
                                          "a/b",
                                          "a b",
                                          "a_20231114T221400Z_ab_000001",
                                          "",
                                          "../x",
                                          "-r",
                                          ".",
                                          "\n",
                                          std::string(255, 'x'),
                                          std::string(254, 'x')};
    for (const std::string& probe : probes) {
        const std::string file = stem_of({probe, "ab", 1, 1'700'000'040}) + ".bin.json";
        EXPECT_THAT(file, testing::MatchesRegex("[A-Za-z0-9_+][-A-Za-z0-9_+.]{1,140}"));
        for (const std::string& other : probes) {
            EXPECT_EQ(own_stem(file, file_safe_name(other), summary_suffix).has_value(), other == probe) << file;
        }
    }
    EXPECT_FALSE(own_stem("a_my_own_1.bin.json", "a", summary_suffix));
}

class bin_files : public testing::Test {
protected:
    [[nodiscard]] std::vector<std::string> names() const { return names_in(options.directory); }
    [[nodiscard]] fs::path file(const stored_bin& stored, std::string_view suffix) const {
        return options.directory / (stored.stem + std::string(suffix));
    }

    tests::scratch_directory scratch;
    storage_options options{scratch.path()};
};

TEST_F(bin_files, are_hidden_until_the_commit_and_whole_after_it) {
    const bin whole = made_bin(0, 20'000);
    bin_writer writer(options, {"edge", "ab", 0, 0});
    writer.add(std::span(whole.flows).first(7));
    writer.add(std::span(whole.flows).subspan(7));
    EXPECT_THAT(names(), ElementsAre(testing::StartsWith(".")));
    const stored_bin stored = writer.commit(whole.summary);

    EXPECT_THAT(names(), ElementsAre(stored.stem + ".bin.json", stored.stem + ".flows.csv"));
    std::string rows(flow_csv_header);
    for (const flow_record& flow : whole.flows) {
        rows += row_of(flow);
    }
    EXPECT_TRUE(contents_of(file(stored, flows_suffix)) == rows);
    EXPECT_EQ(contents_of(file(stored, summary_suffix)), to_json(whole.summary));
    EXPECT_EQ(stored.bytes, rows.size() + to_json(whole.summary).size());
}

TEST_F(bin_files, keep_udp_and_revised_flows_apart_from_the_tcp_rows) {
    const bin whole = bin_with_all_parts(1);
    const stored_bin stored = write_bin(options, whole);
    const std::string header(flow_csv_header);
    EXPECT_EQ(contents_of(file(stored, flows_suffix)), header + row_of(whole.flows[0]) + row_of(whole.flows[2]));
    EXPECT_EQ(contents_of(file(stored, ".udp.csv")), header + row_of(whole.flows[1]));
    EXPECT_EQ(contents_of(file(stored, ".revised.csv")),
              std::string(revised_csv_header) +
                  "192.0.2.1,198.51.100.7,443,50000,1.000000,3.500000,30,70,fin,90000,71,0,0,server,100,69,2,drawn,"
                  "tcp,0,1699999980,7,0,0.5,0.125,2.000000,4,9,active,5000,12,0,1448,10,1,certain\n" +
                  row_of(whole.revised[1]));

    bin quiet = made_bin(2);
    quiet.summary.header.udp.emplace();
    EXPECT_EQ(contents_of(file(write_bin(options, quiet), ".udp.csv")), header);
    EXPECT_THAT(names(), SizeIs(4 + 3));
}

TEST_F(bin_files, of_every_kind_follow_the_same_rules) {
    options.addresses = false;
    const stored_bin plain = write_bin(options, bin_with_all_parts(1));
    options.zstd = true;
    const stored_bin packed = write_bin(options, bin_with_all_parts(2));
    for (const std::string suffix : {".udp.csv", ".revised.csv"}) {
        EXPECT_THAT(contents_of(file(plain, suffix)), HasSubstr("\n,,443,50000,"));
        EXPECT_EQ(fs::status(file(packed, suffix + ".zst")).permissions(), fs::perms{0640});
    }
    options.keep_bytes = plain.bytes + packed.bytes - 1;
    EXPECT_EQ(retention(options, "edge").enforce(), 1U);
    EXPECT_THAT(names(), SizeIs(4));

    fs::rename(file(packed, summary_suffix), options.directory / temporary_name(packed.stem + ".bin.json"));
    std::ofstream(options.directory / temporary_name(plain.stem + ".revised.csv")).put('x');
    prepare_directory(options, "edge");
    EXPECT_THAT(names(), IsEmpty());
}

TEST_F(bin_files, have_one_for_held_flows_only_if_there_are_any) {
    write_bin(options, made_bin(0));
    options.addresses = false;
    const stored_bin stored = write_bin(options, bin_with_held_flows());
    EXPECT_EQ(contents_of(file(stored, ".held.csv")),
              std::string(held_csv_header) +
                  ",,443,50000,0.000001,0.000002,6,7000,1448,16,0,client,tcp,1,1,120,6,0,0,0,0,0\n"
                  ",,443,50000,0.000000,0.000000,70,90000,0,20,0,server,tcp,1,0,60,3,4,3,10,0,20\n"
                  ",,443,50000,0.000000,0.000000,9,0,0,16,0,,tcp,0,1,120,9,0,0,0,0,0\n");
    EXPECT_THAT(names(), SizeIs(2 + 3));
}

TEST_F(bin_files, compressed_hold_the_same_rows) {
    const std::string plain = contents_of(file(write_bin(options, made_bin(0, 20'000)), flows_suffix));
    options.zstd = true;
    const std::string packed = contents_of(file(write_bin(options, made_bin(1, 20'000)), ".flows.csv.zst"));
    std::string unpacked(plain.size(), ' ');
    EXPECT_EQ(ZSTD_decompress(unpacked.data(), unpacked.size(), packed.data(), packed.size()), plain.size());
    EXPECT_TRUE(unpacked == plain);
}

TEST_F(bin_files, have_the_mode_asked_for_whatever_the_umask) {
    const mode_t before = umask(077);
    const stored_bin stored = write_bin(options, made_bin(0));
    umask(before);
    EXPECT_EQ(fs::status(file(stored, flows_suffix)).permissions(), fs::perms{0640});
}

TEST_F(bin_files, never_replace_a_file) {
    const stored_bin stored = write_bin(options, made_bin(0, 1));
    const std::string before = contents_of(file(stored, summary_suffix));
    EXPECT_THAT(tests::refusal<std::system_error>([&] { write_bin(options, made_bin(0, 5)); }), HasSubstr("exists"));
    EXPECT_THAT(names(), SizeIs(2));
    fs::remove(file(stored, flows_suffix));
    EXPECT_THROW(write_bin(options, made_bin(0, 5)), std::system_error);
    EXPECT_THAT(names(), SizeIs(1));
    EXPECT_EQ(contents_of(file(stored, summary_suffix)), before);
}

TEST_F(bin_files, leave_nothing_behind_on_a_full_disk) {
    const auto error_with_room_for = [&](rlim_t bytes) {
        const full_disk full(bytes);
        return tests::refusal<std::system_error>([&] { write_bin(options, made_bin(0)); });
    };
    EXPECT_THAT(error_with_room_for(10), HasSubstr("_000000.flows.csv: File too large"));
    EXPECT_THAT(error_with_room_for(200), HasSubstr("_000000.bin.json: File too large"));
    EXPECT_THAT(names(), IsEmpty());
}

TEST_F(bin_files, of_a_dead_run_are_cleared_and_all_others_stay) {
    const stored_bin whole = write_bin(options, made_bin(0));
    fs::remove(file(write_bin(options, made_bin(1)), summary_suffix));  // Moved to another machine.
    bin_writer alive(options, {"edge", "cd", 0, 0});
    std::ofstream(options.directory / temporary_name(stem_of({"edge-2", "ab", 0, 0}) + ".flows.csv")).put('x');
    const auto expected = names();

    const stored_bin cut = write_bin(options, made_bin(2));
    fs::rename(file(cut, summary_suffix), options.directory / temporary_name(cut.stem + ".bin.json"));
    std::ofstream(options.directory / temporary_name(stem_of({"edge", "ef", 0, 0}) + ".flows.csv.zst")).put('x');
    std::ofstream(options.directory / temporary_name(whole.stem + ".bin.json")).put('x');
    EXPECT_EQ(prepare_directory(options, "edge"), 4U);
    EXPECT_EQ(names(), expected);
    EXPECT_NO_THROW(alive.commit(made_bin(0, 0).summary));
}

TEST_F(bin_files, from_before_are_named_to_a_replay) {
    const bin_writer unfinished(options, {"edge", "cd", 0, 0});
    EXPECT_FALSE(warning_of_earlier_bins(options.directory));
    const stored_bin other = write_bin(options, made_bin(0, 1, "core"));
    write_bin(options, made_bin(0));
    EXPECT_THAT(warning_of_earlier_bins(options.directory),
                testing::Optional(HasSubstr("already holds 2 bins from before, such as " + other.stem)));
}

TEST_F(bin_files, need_a_directory) {
    prepare_directory({scratch.path() / "a" / "b"}, "edge");
    EXPECT_TRUE(fs::is_directory(scratch.path() / "a" / "b"));
    std::ofstream(scratch.path() / "file").put('x');
    EXPECT_THAT(tests::refusal<std::system_error>([&] { prepare_directory({scratch.path() / "file"}, "edge"); }),
                HasSubstr("file: Not a directory"));
}

TEST_F(bin_files, over_the_size_limit_go_oldest_first_and_only_this_probes) {
    const stored_bin neighbour = write_bin(options, made_bin(0, 1, "edge-2"));
    const stored_bin earlier_run = write_bin(options, made_bin(0));
    options.keep_bytes = 2 * earlier_run.bytes;
    retention limits(options, "edge");
    EXPECT_EQ(limits.after_writing(write_bin(options, made_bin(1))), 0U);
    EXPECT_EQ(limits.after_writing(write_bin(options, made_bin(2))), 1U);
    EXPECT_FALSE(fs::exists(file(earlier_run, flows_suffix)));

    const stored_bin huge = write_bin(options, made_bin(3, 1000));
    EXPECT_EQ(limits.after_writing(huge), 2U);
    EXPECT_THAT(names(), ElementsAre(neighbour.stem + ".bin.json", neighbour.stem + ".flows.csv",
                                     huge.stem + ".bin.json", huge.stem + ".flows.csv"));
}

TEST_F(bin_files, age_from_when_they_were_written) {
    options.keep_age = 1h;
    const stored_bin old = write_bin(options, made_bin(0));
    fs::last_write_time(file(old, summary_suffix), fs::file_time_type::clock::now() - 2h);
    write_bin(options, made_bin(1));  // Its traffic is years old.
    retention limits(options, "edge");
    const stored_bin newest = write_bin(options, made_bin(2));
    EXPECT_EQ(limits.after_writing(newest), 1U);
    EXPECT_FALSE(fs::exists(file(old, summary_suffix)));
    EXPECT_EQ(limits.enforce(retention::clock::now() + 24h), 1U);
    EXPECT_THAT(names(), ElementsAre(newest.stem + ".bin.json", newest.stem + ".flows.csv"));
}

}  // namespace
}  // namespace flowcensus::bins::stored_bins
