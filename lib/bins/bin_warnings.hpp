#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "bins/bin_header.hpp"
#include "bins/input_warnings.hpp"

namespace flowcensus::bins {

/// Sums over any number of bins' headers, in bounded memory.
struct bin_totals {
    std::uint64_t bins = 0;
    std::uint64_t partial_bins = 0;
    std::uint64_t lowered_bins = 0;    ///< Bins whose p_f a full table lowered.
    double lowest_p_f = 1;             ///< Among those.
    std::uint64_t reopening_bins = 0;  ///< Those whose method can take the rest of an evicted flow for a new one.
    double syns_by_selection = 0;      ///< What the selected flows' SYNs imply for counters.syn...
    double selection_variance = 0;     ///< ...and its variance, if each flow has a key of its own.
    double covered = 0;
    std::uint64_t udp_flows = 0;
    std::uint64_t udp_left_out = 0;      ///< UDP packets of the bins with sampling.udp off.
    std::uint64_t udp_lowered_bins = 0;  ///< Bins that counted UDP at less than the configured p_f.
    double lowest_udp_p_f = 1;           ///< Among those.
    std::uint64_t flooded_bins = 0;      ///< Bins that were sampled, and whose held flows cannot be used.
    std::uint64_t held_accesses = 0;     ///< To the held tables and the SYN filters.
    bins::counters counters;
    memory_use memory;  ///< The utilisation is the highest of any bin.
    input_totals input;

    void add(const bin_header& header);
    /// Whether many of the packets seem to have arrived twice.
    [[nodiscard]] bool looks_mirrored() const;
};

/// What the headers alone show to be wrong, in plain words that are safe to print: drops, input that was not
/// understood, UDP left out, mirror duplicates, a full table, partial bins and bad timestamps.
std::vector<std::string> warnings_of(const bin_totals& totals);

}  // namespace flowcensus::bins
