#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "bins/flow_record.hpp"
#include "bins/held.hpp"
#include "bins/revision.hpp"

namespace flowcensus::bins {

/// The files of rows that a bin can have. All are written, compressed, protected and removed by the same rules.
enum class row_file : std::uint8_t { flows, udp, revised, held };

struct row_file_traits {
    std::string_view suffix;
    std::string_view header;
};

inline constexpr std::string_view flow_csv_header =
    "src,dst,sport,dport,first,last,packets,size,end,bytes,exact,zone,ends_on_syn,"
    "role,last_bytes,exact_to_last,syns,span\n";

/// The flow as it now is, what the revision says of its bin, and the flow as it was.
inline constexpr std::string_view revised_csv_header =
    "src,dst,sport,dport,first,last,packets,size,end,bytes,exact,zone,ends_on_syn,"
    "role,last_bytes,exact_to_last,syns,span,"
    "protocol,bin,bin_start,flow,previous,p_before,p_f,"
    "last_before,packets_before,size_before,end_before,bytes_before,exact_before,ends_on_syn_before,"
    "last_bytes_before,exact_to_last_before,syns_before,span_before\n";

/// A held flow as it now is, its bin, and for a revision the flow as it was.
inline constexpr std::string_view held_csv_header =
    "src,dst,sport,dport,first,last,packets,bytes,first_bytes,level,zone,role,protocol,start_seen,"
    "bin,bin_start,row_packets,kept,packets_before,bytes_before,first_bytes_before,level_before\n";

/// In the order of row_file.
inline constexpr auto row_files = std::to_array<row_file_traits>({
    {".flows.csv", flow_csv_header},
    {".udp.csv", flow_csv_header},
    {".revised.csv", revised_csv_header},
    {".held.csv", held_csv_header},
});

constexpr const row_file_traits& traits_of(row_file file) {
    return row_files[static_cast<std::size_t>(file)];
}

/// More than the longest row of any file, since fields are stored in whole words that can reach past their end.
inline constexpr std::size_t csv_row_room = 640;

/// Writes a row for each flow, and returns the end of the text. `out` has csv_row_room bytes for each.
char* format_rows(std::span<const flow_record> flows, bool addresses, char* out) noexcept;
char* format_rows(std::span<const revised_flow> flows, bool addresses, char* out) noexcept;
char* format_rows(std::span<const held_record> flows, bool addresses, char* out) noexcept;

}  // namespace flowcensus::bins
