#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "bins/counters.hpp"
#include "bins/method.hpp"

namespace flowcensus::bins {

struct memory_use {
    std::uint64_t sram_accesses = 0;
    std::uint64_t dram_accesses = 0;
    double utilisation = 0;  ///< The time that they cost, as a share of the time covered.
};

/// A kind of packet that held no readable TCP.
struct other_traffic {
    std::string what;
    std::uint64_t packets = 0;  ///< At least this many.
};

/// All that the appliance reports of a bin, apart from its flows.
struct bin_header {
    std::string probe;
    std::string run;             ///< Random for each run, whatever the seed: 16 hexadecimal digits.
    std::uint64_t sequence = 0;  ///< Counts the run's bins from 0. `start` can repeat when the clock steps back.
    std::int64_t start = 0;      ///< Epoch seconds.
    std::int64_t seconds = 0;    ///< bins.seconds; 0 for a whole input.
    double covered = 0;          ///< Seconds of the bin during which the input was watched.
    std::uint32_t follow = 0;    ///< bins.follow.
    bool partial = false;        ///< A signal or a clock step cut the bin, or the following of its flows, short.
    bool live = false;

    bins::method method = method::ds;
    /// In force at the end. A full table lowers p_f for every method, so even `ps` and `sh` can have p_f < 1.
    bins::rates rates;
    double configured_p_f = 1;  ///< rates.p_f before any lowering.
    std::string inference;      ///< "model", "paper" or "unit"; "none" where size is the number sampled.
    bool prefilter = true;

    bins::counters counters;
    memory_use memory;
    std::vector<other_traffic> other;  ///< The commonest kinds, largest first.
};

}  // namespace flowcensus::bins
