#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include <random>

#include "bins/bin_warnings.hpp"
#include "bins/json/bin_json.hpp"
#include "bins/storage/bin_reader.hpp"
#include "unit/bins/stored_bins.hpp"

namespace flowcensus::bins {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::ThrowsMessage;

/// Written by release 1.0.0. Every later release must read it, so never regenerate it.
constexpr const char* format_1_sample = "tests/unit/bins/format-1.bin.json";
/// The same holds for this one, the first with carry, UDP and revisions.
constexpr const char* revised_sample = "tests/unit/bins/revised.bin.json";

bin_summary every_field_set() {
    bin_summary bin{{.probe = "edge \"1\"\n",
                     .run = "5f0c9a1b2d3e4f60",
                     .sequence = 17,
                     .start = 1'706'745'540,
                     .seconds = 60,
                     .covered = 59.5,
                     .follow = 4,
                     .partial = true,
                     .live = true,
                     .method = bins::method::ps_syn_seq,
                     .rates = {0.1 / 3, 0.3, 0.1},
                     .configured_p_f = 0.3,
                     .inference = "model",
                     .prefilter = false,
                     .memory = {700, 300, 0.25},
                     .other = {{"UDP", 12}}}};
    bin.sizes.add({.bytes = 5000, .last_bytes = 1448, .size = 9, .exact = 12, .exact_to_last = 10, .syns = 1});
    bin.sizes.add({.size = 2, .syns = 2, .end = flow_end::idle, .ends_on_syn = true, .span = span_kind::certain});
    bin.sizes.add({.bytes = 5100,
                   .last_bytes = 1600,
                   .packets = 4,
                   .size = 9,
                   .syns = 1,
                   .end = flow_end::active,
                   .span = span_kind::drawn});
    bin.sizes.add({.bytes = 1ULL << 40U,
                   .packets = 1000,
                   .size = UINT32_MAX,
                   .syns = 1,
                   .end = flow_end::rst,
                   .span = span_kind::certain});
    std::uint64_t value = 100;
    for (const counter_field& field : counter_fields) {
        bin.header.counters.*field.member = ++value;
    }
    bin.header.counters.flows = 4;
    return bin;
}

std::string with_replaced(std::string text, std::string_view from, std::string_view to) {
    return text.replace(text.find(from), from.size(), to);
}

/// Each fault is a piece of `text`, what replaces it, and a part of the message.
void expect_refusals(const std::string& text, const std::vector<std::array<std::string, 3>>& faults) {
    for (const auto& fault : faults) {
        EXPECT_THAT([&] { parse_summary(with_replaced(text, fault[0], fault[1])); },
                    ThrowsMessage<unreadable_bin>(HasSubstr(fault[2])));
    }
}

TEST(histogram, counts_alike_flows_in_one_row) {
    const histogram_rows rows = every_field_set().sizes.sorted_rows();
    EXPECT_THAT(rows.sizes,
                ElementsAre(size_row{2, 2, true, 1}, size_row{9, 1, false, 2}, size_row{UINT32_MAX, 1, false, 1}));
    EXPECT_THAT(rows.audit, ElementsAre(audit_row{9, 10, 12, false, 1}));
    EXPECT_THAT(rows.bytes, ElementsAre(byte_row{1, 0, 0}, byte_row{2, 10100, 3048}, byte_row{1, 1ULL << 40U, 0}));
    EXPECT_THAT(rows.spans, ElementsAre(span_row{7, 2, 1, 1}, span_row{256, 40, 0, 1}));
    EXPECT_THAT(rows.ends, ElementsAre(1, 1, 0, 1, 1));
}

TEST(histogram, keeps_rows_apart_as_it_grows) {
    histogram sizes;
    for (std::uint32_t flow = 0; flow < 15'000; ++flow) {
        sizes.add({.size = 1 + flow % 5000, .syns = 1});
    }
    EXPECT_THAT(sizes.rows().sizes, AllOf(testing::SizeIs(5000), testing::Each(testing::Field(&size_row::flows, 3))));
}

TEST(histogram, has_four_byte_classes_for_each_doubling) {
    for (const auto& [bytes, start] :
         {std::pair{0U, 0U}, {7, 7}, {9, 8}, {10, 10}, {19, 16}, {1448, 1280}, {2047, 1792}}) {
        EXPECT_EQ(byte_class_start(bytes), start);
    }
}

TEST(bin_json, reads_back_every_field) {
    const bin_summary bin = every_field_set();
    const bin_summary read = parse_summary(to_json(bin));
    EXPECT_EQ(to_json(read), to_json(bin));
    EXPECT_EQ(read.header.rates, bin.header.rates);
    EXPECT_EQ(read.sizes.rows(), bin.sizes.sorted_rows());
}

TEST(bin_json, still_reads_format_1) {
    const bin_summary read = parse_summary(stored_bins::contents_of(format_1_sample));
    EXPECT_EQ(read.header.counters.packets, 101);
    EXPECT_EQ(read.header.counters.census_syns, 125);
    bin_summary written = every_field_set();
    written.header.counters = read.header.counters;  // Later releases may add to them.
    EXPECT_EQ(to_json(read), to_json(written));
}

TEST(bin_json, reads_back_carry_udp_and_revisions) {
    const bin_summary bin = stored_bins::bin_with_all_parts(1).summary;
    for (const std::string& text : {to_json(bin), stored_bins::contents_of(revised_sample)}) {
        const bin_summary read = parse_summary(text);
        EXPECT_EQ(read.revisions, bin.revisions);
        EXPECT_EQ(read.udp_sizes.rows(), bin.udp_sizes.rows());
        EXPECT_EQ(to_json(read), to_json(bin));
    }
}

TEST(bin_json, says_nothing_of_udp_when_it_is_off) {
    const std::string text = to_json({{.carry = carry_report{}}});
    EXPECT_THAT(text, testing::Not(testing::AnyOf(HasSubstr("open_udp"), HasSubstr("\"udp\": {"), HasSubstr("revis"))));
    EXPECT_FALSE(parse_summary(text).header.udp);
}

TEST(bin_json, names_what_is_wrong_with_carry_udp_or_a_revision) {
    expect_refusals(to_json(stored_bins::bin_with_all_parts(1).summary),
                    {{"80.5", "-1", "carry.tcp.no_syn.packets is -1"},
                     {"\"p_f\": 0.25", "\"p_f\": 0", "udp.p_f is 0"},
                     {"[2,0,0,1]", "[0,0,0,1]", "row 1 of udp.histogram.sizes"},
                     {"[2,0,0,1]", "[2,0,0,2]", "does not add up to its 1 flows"},
                     {"\"bin\":0", "\"bin\":2", "revisions.bin is 2"},
                     {"\"p_before\":0.5", "\"p_before\":1.5", "revisions.p_before"},
                     {"[7,0,5000,", "[7,5000,", "row 1 of revisions.rows"},
                     {"[7,0,5000,", "[7,2,5000,", "row 1 of revisions.rows"},
                     {",30,70,", ",30,0,", "row 1 of revisions.rows"},
                     {",30,70,", ",4294967296,70,", "row 1 of revisions.rows"},
                     {",69,2,0,0,2]", ",69,2,5,0,2]", "row 1 of revisions.rows"},
                     {",69,2,0,0,2]", ",69,2,0,0,3]", "row 1 of revisions.rows"}});
}

TEST(bin_json, keeps_the_held_flows_whose_start_was_seen) {
    const bins::bin bin = stored_bins::bin_with_held_flows();
    const std::string text = to_json(bin.summary);
    const bin_summary read = parse_summary(text);
    EXPECT_EQ(read.held.rows(), (held_rows{{{6, 1, 16, 1}}, {{7000, 1448, 16, 1}}, {bin.held[1].change}}));
    EXPECT_EQ(to_json(read), text);
    expect_refusals(text, {{"\"chance\": 0.0625", "\"chance\": 0", "held.chance is 0"},
                           {"[6,1,16,1]", "[6,1,16,0]", "row 1 of held.packets"},
                           {"[6,1,16,1]", "[6,1,272,1]", "row 1 of held.packets"},
                           {"[7000,1448,", "[1000,1448,", "row 1 of held.bytes"},
                           {"[0,60,3,4,", "[2,60,3,4,", "row 1 of held.revisions"},
                           {",90000,70,", ",90000,4294967296,", "row 1 of held.revisions"}});
}

TEST(bin_json, passes_over_fields_that_a_later_release_adds) {
    const std::string text = to_json(every_field_set());
    EXPECT_EQ(to_json(parse_summary(with_replaced(text, "\"tcp\":", "\"quic\": [{}], \"tcp\":"))), text);
}

TEST(bin_json, names_what_is_wrong) {
    const std::string text = to_json(every_field_set());
    const std::vector<std::array<std::string, 3>> faults{
        {"\"format\": 1", "\"format\": 2", "format 2, which is newer"},
        {"\"format\": 1", "\"formal\": 1", "format is missing"},
        {"\"p_p\": 0.3", "\"p_p\": 0", "sampling.p_p is 0, which is out of range"},
        {"\"p_p\": 0.3", "\"p_p\": \"0.3\"", "sampling.p_p has the wrong type"},
        {"ps-syn-seq", "\\u001b[2J", "method, \"\\"},
        {"\"flows\": 4", "\"flows\": -4", "counters.flows"},
        {"[9,1,0,2]", "[9,1,0,3]", "does not add up to its 4 flows"},
        {"[9,1,0,2]", "[0,1,0,2]", "row 2 of histogram.sizes"},
        {"[9,1,0,2]", "[9,1,0]", "row 2 of histogram.sizes"},
        {"[9,1,0,2]", "[9,1,0,18446744073709551615]", "row 2 of histogram.sizes"},
        {"[10100,3048,2]", "[10100,3048,0]", "row 2 of histogram.bytes"},
        {"[10100,3048,2]", "[10,3048,2]", "row 2 of histogram.bytes"},
        {"[7,2,1,1]", "[7,8,1,1]", "row 1 of histogram.spans"},
        {"[7,2,1,1]", "[257,2,1,1]", "row 1 of histogram.spans"},
        {"[7,2,1,1]", "[7,2,2,1]", "row 1 of histogram.spans"},
        {"[7,2,1,1]", "[7,2,1,4]", "does not add up to its 4 flows"},
        {"{", std::string(100'000, '['), "is not JSON"},
    };
    expect_refusals(text, faults);
}

TEST(bin_json, writes_nothing_that_could_not_be_read) {
    EXPECT_EQ(parse_summary(to_json({{.rates = {1e-30, 1e-30}}})).header.rates.p_p, least_rate);
    EXPECT_THAT([] { to_json(every_field_set(), 100); }, ThrowsMessage<std::system_error>(HasSubstr("table.size")));
}

TEST(bin_json, refuses_a_file_cut_anywhere) {
    const std::string text = to_json(every_field_set());
    for (std::size_t length = 0; length <= text.rfind('}'); ++length) {
        EXPECT_THROW(parse_summary(text.substr(0, length)), unreadable_bin) << length;
    }
}

class bin_reading : public testing::Test {
protected:
    std::filesystem::path save(const std::string& name, const std::string& text) {
        std::filesystem::path file = directory_.path() / name;
        std::filesystem::create_directories(file.parent_path());
        std::ofstream(file) << text;
        return file;
    }

    std::filesystem::path save(const std::string& name, std::int64_t start, const std::string& run = "a",
                               double covered = 60, std::uint64_t packets = 0) {
        return save(name, to_json({{.probe = name.substr(0, 1),
                                    .run = run,
                                    .start = start,
                                    .seconds = 60,
                                    .covered = covered,
                                    .counters = {.packets = packets}}}));
    }

    read_report read(std::vector<std::filesystem::path> paths = {}, const bin_filter& filter = {}) {
        starts_.clear();
        if (paths.empty()) {
            paths.push_back(directory_.path());
        }
        return read_bins(paths, filter, [&](const read_bin& bin) {
            if (bin.chosen) {
                starts_.insert(starts_.begin(), bin.summary.header.start);
            }
        });
    }

    tests::scratch_directory directory_;
    std::vector<std::int64_t> starts_;
};

TEST_F(bin_reading, gives_bins_in_time_order_from_any_depth) {
    save("a.bin.json", 120);
    save("b/c/d.bin.json", 60);
    save(".hidden.bin.json", "{");
    save("notes.txt", "{");
    std::filesystem::create_directory_symlink("..", directory_.path() / "b/c/loop");
    EXPECT_THAT(read().warnings, IsEmpty());
    EXPECT_THAT(starts_, ElementsAre(60, 120));
}

TEST_F(bin_reading, counts_a_copy_or_a_repeated_name_once) {
    const auto file = save("a.bin.json", 60);
    save("a copy.bin.json", 60);
    const read_report report = read({directory_.path(), file});
    EXPECT_THAT(starts_, ElementsAre(60));
    EXPECT_EQ(report.duplicated, 2);
    EXPECT_THAT(report.warnings.at(0),
                AllOf(HasSubstr("a copy.bin.json"), HasSubstr("a.bin.json"), HasSubstr("duplicate")));
}

TEST_F(bin_reading, takes_a_flow_file_for_its_summary) {
    const auto summary = save("a.bin.json", 60);
    const auto flows = save("a.flows.csv", "src\n");
    EXPECT_EQ(read({flows}).used, 1);
    EXPECT_EQ(read({save("a.udp.csv", ""), save("a.revised.csv.zst", "")}).used, 1);
    EXPECT_THAT(read({flows, summary}).warnings, IsEmpty());
}

TEST_F(bin_reading, names_unreadable_files_and_carries_on) {
    save("a.bin.json", 60);
    save("cut.bin.json", "{\"format\": 1");
    std::filesystem::resize_file(save("huge.bin.json", ""), 1ULL << 36U);
    ASSERT_EQ(mkfifo((directory_.path() / "pipe.bin.json").c_str(), 0600), 0);
    const read_report report = read();
    EXPECT_EQ(report.used, 1);
    EXPECT_THAT(report.warnings, ElementsAre(HasSubstr("cut.bin.json: damaged"), HasSubstr("larger than the limit"),
                                             HasSubstr("pipe.bin.json: it is not a regular file")));
}

TEST_F(bin_reading, takes_a_summary_over_16_mib_and_gives_up_a_sparse_one) {
    save("a.bin.json", to_json({{.start = 60, .inference = std::string(17U << 20U, 'x')}}));
    std::filesystem::resize_file(save("sparse.bin.json", "{"), max_summary_bytes);
    EXPECT_THAT(read().warnings, ElementsAre(HasSubstr("sparse.bin.json: damaged")));
    EXPECT_THAT(starts_, ElementsAre(60));
}

TEST_F(bin_reading, says_why_nothing_can_be_used) {
    EXPECT_THAT([&] { read(); }, ThrowsMessage<std::runtime_error>(HasSubstr("found no bins")));
    EXPECT_THAT([&] { read({"nowhere"}); }, ThrowsMessage<std::runtime_error>(HasSubstr("nowhere: No such file")));
    save("cut.bin.json", "");
    EXPECT_THAT([&] { read(); }, ThrowsMessage<std::runtime_error>(HasSubstr("cut.bin.json: damaged")));
    save("a.bin.json", 60);
    EXPECT_THAT([&] { read({}, {.probes = {"b"}}); }, ThrowsMessage<std::runtime_error>(HasSubstr("probes are \"a\"")));
}

TEST_F(bin_reading, filters_by_start_and_probe) {
    save("a1.bin.json", 60);
    save("a2.bin.json", 120);
    save("a3.bin.json", 180);
    save("b.bin.json", 120);
    EXPECT_EQ(read({}, {120, 180, {"a"}}).filtered, 3);
    EXPECT_THAT(starts_, ElementsAre(120));
}

TEST_F(bin_reading, warns_of_a_second_replay_but_not_of_a_restart) {
    save("a1.bin.json", 60, "first", 20, 500);
    save("a2.bin.json", 60, "restarted", 35, 900);
    save("b.bin.json", 60, "another probe", 35, 900);
    EXPECT_THAT(read().warnings, IsEmpty());
    save("a3.bin.json", 60, "again", 20, 500);
    EXPECT_THAT(read().warnings, ElementsAre(HasSubstr("two runs of probe \"a\" cover the same time")));
    EXPECT_EQ(starts_.size(), 4);
}

std::vector<std::string> warnings_for(const bin_header& header) {
    bin_totals totals;
    totals.add(header);
    return warnings_of(totals);
}

TEST(bin_warnings, are_silent_on_a_sound_bin) {
    EXPECT_THAT(warnings_for({.counters = {.packets = 1000, .tcp = 800, .syn = 9, .not_tcp = 190, .not_ip = 10}}),
                IsEmpty());
}

TEST(bin_warnings, name_each_kind_of_loss) {
    for (const counter_field& field : counter_fields) {
        if (field.name.starts_with("dropped_") || field.name == "no_mbuf" || field.name == "udp_dropped") {
            bin_header header{.counters = {.packets = 1000}};
            header.counters.*field.member = 7;
            EXPECT_THAT(warnings_for(header), ElementsAre(HasSubstr(std::string(field.name))));
        }
    }
}

TEST(bin_warnings, name_the_udp_setting_over_five_percent_if_it_is_off) {
    EXPECT_THAT(warnings_for({.counters = {.packets = 1000, .not_tcp = 50, .udp = 50}}), IsEmpty());
    EXPECT_THAT(warnings_for({.counters = {.packets = 1000, .not_tcp = 51, .udp = 51}}),
                ElementsAre(AllOf(HasSubstr("5.1%"), HasSubstr("--udp"), HasSubstr("sampling.udp"))));
    const counters mostly_udp{.packets = 1000, .not_tcp = 990, .udp = 990};
    EXPECT_THAT(warnings_for({.counters = mostly_udp, .udp = udp_report{}}), IsEmpty());
    EXPECT_THAT(warnings_for({.counters = mostly_udp, .udp = udp_report{.p_f = 0.25}}),
                ElementsAre(HasSubstr("lowered UDP's p_f in 1 of 1 bins, as far as 0.25")));
}

TEST(bin_warnings, say_what_was_not_understood) {
    EXPECT_THAT(warnings_for({.counters = {.packets = 100, .not_ip = 90}, .other = {{"EtherType 0x88b5", 90}}}),
                ElementsAre(AllOf(HasSubstr("not understood: 90%"), HasSubstr("0x88b5"))));
}

TEST(bin_warnings, judge_copies_that_rx_found_whatever_the_packet_rate) {
    bin_header header{.rates = {.p_p = 0.01}, .counters = {.mirror_checked = 10'000, .mirror_copies = 50}};
    header.duplicate_window = 0;
    EXPECT_THAT(warnings_for(header), IsEmpty());
    header.counters.mirror_copies = header.counters.mirror_after_2ms = 2500;
    EXPECT_THAT(warnings_for(header),
                ElementsAre(AllOf(HasSubstr("about 50%"), HasSubstr("duplicate_window to 10ms"))));
}

TEST(bin_warnings, judge_mirror_copies_against_the_packet_rate) {
    const counters seen{.mirror_checked = 10'000, .mirror_copies = 50};
    EXPECT_THAT(warnings_for({.counters = seen}), IsEmpty());
    EXPECT_THAT(warnings_for({.rates = {1, 0.01}, .counters = seen}),
                ElementsAre(AllOf(HasSubstr("about 100%"), HasSubstr("input.remove_duplicates"))));
}

}  // namespace
}  // namespace flowcensus::bins
