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

/// What a run did, with the fate of every packet.
std::string summary_text(const run_summary& run);

/// Logs the warnings that the bins call for, and the damage to the input.
void log_troubles(const run_summary& run);

/// One line for a terminal. `done` is the share of the input read, or negative if that is unknown.
std::string progress_line(const bins::counters& totals, std::uint64_t flows_held, double packets_a_second, double done);

}  // namespace flowcensus::runtime
