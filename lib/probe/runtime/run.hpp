#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "probe/config/settings.hpp"
#include "probe/runtime/run_summary.hpp"

namespace flowcensus::runtime {

struct run_request {
    config::settings settings;
    std::vector<std::string> eal_arguments;
    std::function<config::settings()> reload;  ///< Called at SIGHUP. It throws if the new settings are bad.
    std::optional<std::chrono::duration<double>> duration;  ///< By the clock on the wall, in replay too.
};

/// A time above 0. `what` opens the usage_error for any other.
std::chrono::duration<double> parse_run_duration(std::string_view typed, std::string_view what);

/// Runs the appliance until its input ends, its duration is over, or SIGINT or SIGTERM comes. Call it once, before any
/// thread exists.
run_summary run(const run_request& request);

}  // namespace flowcensus::runtime
