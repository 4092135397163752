#pragma once

#include <functional>
#include <string>
#include <vector>

#include "probe/config/settings.hpp"
#include "probe/runtime/run_summary.hpp"

namespace flowcensus::runtime {

struct run_request {
    config::settings settings;
    std::vector<std::string> eal_arguments;
    std::function<config::settings()> reload;  ///< Called at SIGHUP. It throws if the new settings are bad.
};

/// Runs the appliance until its input ends, or until SIGINT or SIGTERM. Call it once, before any thread exists.
run_summary run(const run_request& request);

}  // namespace flowcensus::runtime
