#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "analysis/pooling/bin_pool.hpp"

namespace flowcensus::analysis {

/// Shares of the link's packets, or of their payload. `described` and `left_out` sum to 1.
struct covered_share {
    measured described;
    by_cause<double> left_out{};
    double open = 0;  ///< In flows that were still open at the newest bin.
};

/// How much of the link an estimate describes. A share is missing if the link had none, or the bins did not count it.
struct link_coverage {
    std::optional<covered_share> packets;
    std::optional<covered_share> bytes;
    double open_flows = 0;
    bool carried = true;  ///< Whether flows were followed until bins.carry, and not only for bins.follow.
};

/// What the flows of a pool hold, by its estimate.
struct flow_totals {
    measured packets;
    std::optional<measured> bytes;
    bool from_link = false;  ///< `packets` is the link's own count, so it is no check on the headers.
};

link_coverage coverage_of(const bin_pool& bins, const flow_totals& totals);

/// Where the packets of a cause are, in words that follow "5% are".
std::string_view words_for(cause why, const link_coverage& coverage);

/// Appends a warning, with the main cause and its cure, if the flows hold under 90% of the packets.
void warn_of_coverage(const bin_pool& bins, const link_coverage& coverage, std::vector<std::string>& out);

}  // namespace flowcensus::analysis
