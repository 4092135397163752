#pragma once

#include <cstdint>
#include <variant>

#include "bins/held.hpp"
#include "probe/held/held_index.hpp"

/// What a holder tells the exporter.
namespace flowcensus::held {

/// A flow of the bin that is closing, or a carried one that has changed.
struct flow_report {
    slot place = no_slot;
    bool revises = false;
    bins::held_record flow;  ///< Of its `change`, only `after` and `kept` are set.
};

/// What is known of a bin's held flows as a whole.
struct bin_figures {
    bins::held_level level = 0;
    bool flooded = false;
    std::uint64_t starts = 0;          ///< SYNs, or for UDP all packets: a measure of this queue's share of the flows.
    std::uint64_t table_accesses = 0;  ///< These two are of the bin's own interval.
    std::uint64_t filter_accesses = 0;
};

/// Ends the reports of one bin. The very first follows no bin, and only names the next.
struct bin_end {
    static constexpr std::uint64_t no_bin = UINT64_MAX;

    bin_figures figures;
    std::uint64_t next = no_bin;  ///< The ordinal of the bin whose reports follow.
};

using report = std::variant<flow_report, bin_end>;

}  // namespace flowcensus::held
