#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "bins/bin_header.hpp"

namespace flowcensus::bins {

/// Finds where two runs of one probe watched the same time, as when a capture is replayed twice into one directory.
class run_overlaps {
public:
    /// Bins come in the order of their start.
    void add(const bin_header& header, const std::string& file);

    /// Appends a warning for each such probe.
    void warn(std::vector<std::string>& warnings) const;

private:
    struct watch {
        std::string run;
        std::string file;
        std::int64_t start = 0;
        std::int64_t end = 0;
        double covered = 0;
        std::uint64_t packets = 0;

        [[nodiscard]] bool overlaps(const watch& later) const;
    };
    struct probe_history {
        std::vector<watch> open;  ///< Bins that a later one could still overlap.
        std::uint64_t overlaps = 0;
        std::string example;
    };

    std::map<std::string, probe_history> probes_;
};

}  // namespace flowcensus::bins
