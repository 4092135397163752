#pragma once

#include <cstddef>
#include <vector>

#include "probe/config/settings.hpp"

namespace flowcensus::runtime {

/// A place for each RX stage, then each table stage, then the exporter. Where `places` are too few, the exporter is
/// the first to share one, and the RX stages the last.
std::vector<unsigned> spread(std::size_t receivers, std::size_t tables, const std::vector<unsigned>& places);

/// The CPUs to spread `stages` stages over: runtime.cpus, or else the last of those allowed, since the kernel favours
/// the first for its own work; and of those, the ones near the first port if they are enough.
std::vector<unsigned> cpus_for(const config::settings& settings, std::size_t stages);

}  // namespace flowcensus::runtime
