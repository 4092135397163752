#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <string_view>

#include "bins/storage/bin_name.hpp"
#include "bins/storage/storage_options.hpp"

namespace flowcensus::bins {

/// Removes one probe's oldest bins to meet keep_age and keep_bytes, and never its newest.
/// Age runs from when a bin was written, not from its traffic's time, so replaying an old capture keeps its results.
class retention {
public:
    using clock = std::chrono::system_clock;

    retention(storage_options options, std::string_view probe);

    /// Call after each commit. Returns the number of bins removed. A failure is logged, not thrown.
    std::size_t after_writing(const stored_bin& newest, clock::time_point now = clock::now());

    /// Applies the limits with no new bin, which can make room on a full disk.
    std::size_t enforce(clock::time_point now = clock::now());

private:
    struct kept_bin {
        stored_bin files;
        clock::time_point written;
    };

    [[nodiscard]] bool limited() const;
    bool rescan_if_due(clock::time_point now);
    std::size_t remove_excess(clock::time_point now);
    bool remove_files(const std::string& stem);

    storage_options options_;
    std::string safe_name_;
    std::deque<kept_bin> kept_;  ///< Oldest first.
    std::uint64_t kept_bytes_ = 0;
    std::optional<clock::time_point> scanned_;
    bool warned_ = false;
};

}  // namespace flowcensus::bins
