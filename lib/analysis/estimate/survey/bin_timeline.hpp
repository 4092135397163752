#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "analysis/pooling/bin_pool.hpp"
#include "analysis/pooling/flow_load.hpp"

namespace flowcensus::analysis {

/// One bin, or neighbouring bins of any probes.
struct timeline_point {
    std::int64_t start = 0;
    std::int64_t seconds = 0;
    std::uint64_t bins = 0;
    double flows = 0;
    double one_packet_flows = 0;  ///< NaN where the sampling cannot be inverted. Audit flows do not correct it.
    double p_f = 1;               ///< The lowest.
    double utilisation = 0;       ///< The highest.
    std::uint64_t packets = 0;
    std::uint64_t dropped = 0;
    flow_load load;  ///< The survey fills it in, once it has seen every bin.
};

/// `revisions` are those of the bin's own flows.
timeline_point point_of(const bins::bin_summary& bin, flow_scope scope, std::span<const bins::revision> revisions);

/// `points` in time order, with those of one start merged, and then neighbours until at most `most` are left.
std::vector<timeline_point> merge_points(std::vector<timeline_point> points, std::size_t most);

}  // namespace flowcensus::analysis
