#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "analysis/estimate/size_weights.hpp"

/// Flow sizes as the files that network simulators and traffic generators draw from.
namespace flowcensus::analysis {

enum class workload_format : std::uint8_t { hpcc, cdf, pfabric, homa, flow_models };
inline constexpr auto workload_format_names =
    std::to_array<std::string_view>({"hpcc", "cdf", "pfabric", "homa", "flow-models"});

struct workload {
    std::string text;
    std::vector<std::string> warnings;  ///< Where the format could not hold the estimate as it is.
};

double flows_in(const masses& counts);

/// Any format but flow_models. `counts` are flows by bytes of payload, tidy, and may be negative as a linear estimate
/// is. `mean` is the estimate's, over all of them. The file leaves out the flows at 0 and, read as its consumer reads
/// it, has the mean of the others. Throws std::runtime_error if there are none.
workload byte_workload(workload_format format, const masses& counts, double mean);

/// The flow_models histogram of `counts`, which are flows by packets. It shares out `bytes` among the sizes in
/// proportion to their packets times `packet_bytes(size)`.
workload packet_workload(const masses& counts, double mean, double bytes,
                         const std::function<double(std::uint64_t)>& packet_bytes);

}  // namespace flowcensus::analysis
