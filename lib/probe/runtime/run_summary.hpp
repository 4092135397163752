#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "bins/bin_warnings.hpp"

namespace flowcensus::runtime {

struct run_summary {
    bins::bin_totals totals;
    std::string directory;
    std::chrono::duration<double> elapsed{0};
    std::uint64_t bins_lost = 0;  ///< Among the totals' bins, those that never reached the disk.
    std::optional<std::uint64_t> ipfix_sent;
    std::uint64_t ipfix_lost = 0;
    std::vector<std::string> damage;
};

/// The packets received in `elapsed`, with the fate of every one.
std::string counters_text(const bins::counters& counters, std::chrono::duration<double> elapsed);

/// What a run did.
std::string summary_text(const run_summary& run);

/// Logs the warnings that the bins call for, and the damage to the input.
void log_troubles(const run_summary& run);

}  // namespace flowcensus::runtime
