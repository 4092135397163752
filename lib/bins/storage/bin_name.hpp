#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

/// A bin's files are STEM.bin.json and its row_files, such as STEM.flows.csv[.zst].
/// STEM is PROBE_START_RUN_SEQUENCE, such as
/// edge-1_20240131T235900Z_5f0c9a1b2d3e4f60_000017.
namespace flowcensus::bins {

inline constexpr std::string_view summary_suffix = ".bin.json";
inline constexpr std::string_view zstd_suffix = ".zst";

/// Every way that the name of a file of rows can end, compressed or not.
const std::vector<std::string>& row_file_suffixes();

/// The fields of bin_header that tell a bin from all others.
struct bin_identity {
    std::string probe;
    std::string run;
    std::uint64_t sequence = 0;
    std::int64_t start = 0;
};

/// `probe` as it appears in file names. A name that had to be changed gains a hash of the original, so that two
/// probes never look alike.
std::string file_safe_name(std::string_view probe);

std::string stem_of(const bin_identity& bin);

/// The stem of `file_name`, if that is a stem of the probe called `safe_name` followed by `suffix`.
std::optional<std::string_view> own_stem(std::string_view file_name, std::string_view safe_name,
                                         std::string_view suffix);

/// The hidden name under which a file is written until it is whole.
std::string temporary_name(std::string_view file_name);

/// The reverse of temporary_name().
std::optional<std::string_view> name_behind_temporary(std::string_view hidden_name);

/// A bin that is on disk.
struct stored_bin {
    std::string stem;
    std::uint64_t bytes = 0;  ///< Of all its files.
};

}  // namespace flowcensus::bins
