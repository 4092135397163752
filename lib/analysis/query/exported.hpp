#pragma once

#include "analysis/query/query_request.hpp"

namespace flowcensus::analysis {

/// The file that --export asks for, from the `pool` of the flows that `request` wants.
/// Throws std::runtime_error if they give no distribution.
workload exported_workload(const query_request& request, const bin_pool& pool);

}  // namespace flowcensus::analysis
