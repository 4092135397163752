#pragma once

#include "analysis/estimate/traffic.hpp"
#include "analysis/theory/normalise.hpp"
#include "command_line.hpp"

/// Options that `bound`, `plan` and `compare` share.
namespace flowcensus::app {

/// --method, --p-f, --p-p, --rate and --normalise.
void add_method_options(po::options_description& options);

/// Those named, once each; all of them if none is.
std::vector<bins::method> methods_of(const po::variables_map& given);
analysis::given_rates rates_of(const po::variables_map& given);
std::optional<analysis::packet_budget> budget_of(const po::variables_map& given);

/// --theta, --distribution and --from-bins.
void add_traffic_options(po::options_description& options);

/// From whichever of those was given. Its warnings are logged.
std::optional<analysis::past_traffic> traffic_of(const po::variables_map& given);

/// The --target-stddev, if any.
std::optional<double> target_stddev_of(const po::variables_map& given);

void log_study_warnings(const std::vector<std::string>& warnings);

}  // namespace flowcensus::app
