#include "bins/rows/row_reader.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <fstream>

#include "bins/storage/bin_writer.hpp"
#include "support/refusal.hpp"
#include "unit/bins/stored_bins.hpp"

namespace flowcensus::bins {
namespace {

using testing::HasSubstr;

constexpr std::string_view released_header =
    "src,dst,sport,dport,first,last,packets,size,end,bytes,exact,zone,ends_on_syn\n";
constexpr std::string_view released_row = "192.0.2.45,198.51.100.50,56410,80,17.048889,18.500000,6,7,fin,432,,9,0\n";

template <typename Row = flow_record>
std::vector<Row> rows_in(const std::string& path, wanted_columns wanted = {}) {
    std::vector<Row> all;
    read_rows<Row>(path, wanted, [&](std::span<Row> some) { all.insert(all.end(), some.begin(), some.end()); });
    return all;
}

template <typename Row>
std::string text_of(const std::vector<Row>& rows) {
    std::string text(rows.size() * csv_row_room, '\0');
    text.resize(format_rows(rows, true, text.data()) - text.data());
    return text;
}

class row_reader : public testing::Test {
protected:
    std::string summary_of(const bin& whole, bool zstd) {
        return folder.path() / (write_bin({.directory = folder.path(), .zstd = zstd}, whole).stem + ".bin.json");
    }

    std::string file_of(const std::string& text) {
        std::ofstream(folder.path() / "rows.csv") << text;
        return folder.path() / "rows.csv";
    }

    static std::string refusal_of(const std::string& path) {
        return tests::refusal<unreadable_rows>([&] { rows_in(path); });
    }

    tests::scratch_directory folder;
};

TEST_F(row_reader, gives_back_what_was_written_across_many_blocks_plain_or_compressed) {
    bin whole = stored_bins::made_bin(0, 15'000);
    for (std::uint32_t i = 0; i < whole.flows.size(); ++i) {
        flow_record& flow = whole.flows[i];
        flow.key = {{10, 0, static_cast<std::uint8_t>(i)}, {255}, static_cast<std::uint16_t>(i), 80, i << 31U | i % 7};
        flow.role = static_cast<flow_role>(i % 3);
        flow.span = static_cast<span_kind>(i / 3 % 3);
        flow.end = static_cast<flow_end>(i % 5);
        flow.exact = flow.exact_to_last = flow.syns = flow.last_bytes = i % 11;
        flow.last = (flow.first = 1'700'000'000'000'000 + i) + i;
    }
    for (const bool zstd : {false, true}) {
        ++whole.summary.header.sequence;
        EXPECT_TRUE(text_of(rows_in(row_file_path(summary_of(whole, zstd), row_file::flows))) == text_of(whole.flows));
    }
}

TEST_F(row_reader, gives_back_revisions) {
    const bin whole = stored_bins::bin_with_all_parts(1);
    const auto read = rows_in<revised_flow>(row_file_path(summary_of(whole, false), row_file::revised));
    EXPECT_EQ(text_of(read), text_of(whole.revised));
    EXPECT_EQ(read.at(0).change, whole.revised[0].change);
}

TEST_F(row_reader, gives_back_held_flows) {
    const std::vector<held_record> held{{{3, 60, {900, 2, 500, 8}, {7000, 9, 400, 12}, 2, 4}, protocol::udp, {}, true}};
    const auto read = rows_in<held_record>(file_of(std::string(held_csv_header) + text_of(held)));
    EXPECT_EQ(text_of(read), text_of(held));
}

TEST_F(row_reader, finds_columns_by_name_in_a_file_that_another_program_saved) {
    const std::string released = text_of(rows_in(file_of(std::string(released_header).append(released_row))));
    EXPECT_THAT(released, testing::StartsWith(std::string(released_row.substr(0, released_row.size() - 1))));
    EXPECT_TRUE(read_rows<flow_record>(file_of(std::string(released_header)), {}, [](auto) {}).first_release);
    EXPECT_EQ(text_of(rows_in(file_of(
                  "\xEF\xBB\xBF\"Dst\",new,src,sport,dport,first,last,packets,size,end,bytes,exact,zone,ends_on_syn\r\n"
                  "\r\n\"198.51.100.50\",x,192.0.2.45, 56410,80,17.048889,18.5,6,7,fin,432,\"\",9,0"))),
              released);
}

TEST_F(row_reader, says_why_a_file_cannot_be_used) {
    const auto with_row = [&](const std::string& row) {
        return file_of(std::string(released_header).append(released_row) + row);
    };
    EXPECT_THAT(refusal_of(folder.path() / "none"), HasSubstr("No such file"));
    EXPECT_THAT(refusal_of(file_of("")), HasSubstr("empty"));
    EXPECT_THAT(refusal_of(file_of("src;dst\n")), HasSubstr("no column \"src\""));
    EXPECT_THAT(refusal_of(with_row("192.0.2.45,198.51.100.50,564")), HasSubstr("row 2 has 3 fields, not 13"));
    EXPECT_THAT(refusal_of(with_row("1.2.3.4,1.2.3.256,1,2,3,4,5,6,fin,7,,0,0\n")), HasSubstr("\"1.2.3.256\" for dst"));
    EXPECT_THAT(refusal_of(with_row("::1,::2,65536,2,3,4,5,6,fin,7,,0,0\n")), HasSubstr("\"65536\" for sport"));
    const std::string without_addresses = with_row(",,1,2,3,4,5,6,fin,7,,0,0\n");
    EXPECT_THAT(refusal_of(without_addresses), HasSubstr("no addresses"));
    EXPECT_EQ(rows_in(without_addresses, {.addresses = false}).at(1).key.dport(), 2);

    const std::string packed = row_file_path(summary_of(stored_bins::made_bin(0, 100), true), row_file::flows);
    std::filesystem::resize_file(packed, std::filesystem::file_size(packed) - 2);
    EXPECT_THAT(refusal_of(packed), HasSubstr("cut short"));
}

}  // namespace
}  // namespace flowcensus::bins
