#pragma once

#include <prometheus/metric_family.h>

#include <chrono>
#include <string>
#include <vector>

#include "probe/export/metrics.hpp"
#include "probe/export/recent_bins.hpp"

/// The names, meanings and values of the metrics. Every series has the label `probe`.
namespace flowcensus::exporting {

using metric_families = std::vector<prometheus::MetricFamily>;

metric_families status_metrics(const std::string& probe, const probe_status& status,
                               std::chrono::system_clock::time_point started);

/// The estimates from the newest bin and from all. They have no distribution where `estimate` would give none.
metric_families bin_metrics(const std::string& probe, const recent_bins& recent);

}  // namespace flowcensus::exporting
