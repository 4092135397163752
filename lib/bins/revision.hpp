#pragma once

#include <cstdint>

#include "bins/flow_record.hpp"

namespace flowcensus::bins {

/// A flow of an earlier bin of the same run has grown or ended since it was last written. Its p_p and audit share
/// stay those of its own bin.
struct revision {
    std::uint64_t bin = 0;       ///< The `sequence` of the flow's own bin...
    std::int64_t bin_start = 0;  ///< ...and its `start`.
    std::uint64_t flow = 0;      ///< Tells the flow from the others of that bin, in all its revisions.
    std::uint64_t previous = 0;  ///< The `sequence` of the bin that holds `before`: `bin`, for the first revision.
    double p_before = 1;         ///< The rate at which it was selected when `before` was written...
    double p_f = 1;              ///< ...and the rate at which it still was for `after`, which is never higher.
    bins::protocol protocol = protocol::tcp;
    flow_counts before{};
    flow_counts after{};  ///< Its end is `active` if the flow is carried on and may still be open.

    friend bool operator==(const revision&, const revision&) = default;
};

/// A revision, with what only a flow file may hold.
struct revised_flow {
    revision change;
    flow_role role = flow_role::unknown;
    flow_key key{};
    microtime first = 0;
    microtime last_before = 0;
    microtime last = 0;
};

}  // namespace flowcensus::bins
