#pragma once

#include "command_line.hpp"

/// Options that `bound`, `plan` and `compare` share.
namespace flowcensus::app {

/// --method, --p-f, --p-p, --rate and --normalise.
void add_method_options(po::options_description& options);

/// --theta, --distribution and --from-bins.
void add_traffic_options(po::options_description& options);

void log_study_warnings(const std::vector<std::string>& warnings);

}  // namespace flowcensus::app
