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
    void add(const bin_header& header, const std::string& file);

    /// Appends a warning for each such probe.
    void warn(std::vector<std::string>& warnings);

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

    std::map<std::string, std::vector<watch>> probes_;
};

}  // namespace flowcensus::bins
