#pragma once

#include <optional>
#include <vector>

#include "bins/activity.hpp"
#include "bins/bin_header.hpp"
#include "bins/flow_record.hpp"
#include "bins/held.hpp"
#include "bins/histogram.hpp"
#include "bins/revision.hpp"

namespace flowcensus::bins {

/// What STEM.bin.json holds. header.counters.flows must equal the number of flows added to `sizes`.
struct bin_summary {
    bin_header header;
    histogram sizes;
    histogram udp_sizes;  ///< Empty without header.udp.
    std::vector<revision> revisions;
    held_sizes held;
    held_sizes udp_held;
    std::optional<bins::activity> activity;  ///< None in the first release's bins.
};

struct bin {
    bin_summary summary;
    std::vector<flow_record> flows;     ///< What STEM.flows.csv and STEM.udp.csv hold.
    std::vector<revised_flow> revised;  ///< What STEM.revised.csv holds.
    std::vector<held_record> held;      ///< What STEM.held.csv holds.
};

}  // namespace flowcensus::bins
