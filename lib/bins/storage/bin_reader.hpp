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

    [[nodiscard]] bool covers(std::int64_t start) const {
        return start >= from.value_or(INT64_MIN) && start < to.value_or(INT64_MAX);
    }
};

struct read_report {
    std::uint64_t used = 0;
    std::uint64_t filtered = 0;         ///< Sound, but outside the filter.
    std::uint64_t unreadable = 0;       ///< Damaged, or in a newer format.
    std::uint64_t duplicated = 0;       ///< Further copies of a bin, left out.
    std::vector<std::string> warnings;  ///< They name the files, and are safe to print.
};

struct read_bin {
    const bin_summary& summary;
    const std::string& file;
    bool chosen;         ///< If not, it comes only because it may revise a bin that is.
    bool early = false;  ///< It starts before them all, and comes only because its flows may last into their time.
};

/// Calls `use` with each distinct bin in `paths`: summaries, flow files (for the summary beside them), and
/// directories, searched to any depth. The bins that `filter` chooses come once, newest first, and a few are in memory
/// at a time. Before each come all the later bins of its run, so one that a clock set back comes twice.
/// Throws std::runtime_error, with the reason, when a path is missing or no bin can be used.
read_report read_bins(const std::vector<std::filesystem::path>& paths, const bin_filter& filter,
                      const std::function<void(const read_bin&)>& use);

}  // namespace flowcensus::bins
