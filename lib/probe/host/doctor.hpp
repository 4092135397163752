#pragma once

#include <string>
#include <vector>

#include "probe/host/checks.hpp"

namespace flowcensus::host {

/// The machine's fitness for `settings`. Only what their input cannot do without is a problem; the rest is advice.
std::vector<finding> examine(const machine_info& machine, const config::settings& settings);

/// A line for each finding with its cure below it, and a verdict.
std::string render_findings(const std::vector<finding>& findings);

[[nodiscard]] bool has_problem(const std::vector<finding>& findings);

}  // namespace flowcensus::host
