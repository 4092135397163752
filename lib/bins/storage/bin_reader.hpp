#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "bins/bin.hpp"

namespace flowcensus::bins {

struct bin_filter {
    std::optional<std::int64_t> from;  ///< Bins that start at or after this epoch second...
    std::optional<std::int64_t> to;    ///< ...and before this one.
    std::vector<std::string> probes;   ///< Empty for all.
};

struct read_report {
    std::uint64_t used = 0;
    std::uint64_t filtered = 0;         ///< Sound, but outside the filter.
    std::uint64_t unreadable = 0;       ///< Damaged, or in a newer format.
    std::uint64_t duplicated = 0;       ///< Further copies of a bin, left out.
    std::vector<std::string> warnings;  ///< They name the files, and are safe to print.
};

/// Calls `use` once for each distinct bin in `paths`: summaries, flow files (for the summary beside them), and
/// directories, searched to any depth. Bins come in the order of their start, and one is in memory at a time.
/// Throws std::runtime_error, with the reason, when a path is missing or no bin can be used.
read_report read_bins(const std::vector<std::filesystem::path>& paths, const bin_filter& filter,
                      const std::function<void(const bin_summary&)>& use);

}  // namespace flowcensus::bins
