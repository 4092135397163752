#pragma once

#include <prometheus/metric_family.h>

#include <chrono>
#include <string>
#include <vector>

#include "probe/export/metrics.hpp"

/// The names, meanings and values of the metrics. Every series has the label `probe`.
namespace flowcensus::exporting {

using metric_families = std::vector<prometheus::MetricFamily>;

metric_families status_metrics(const std::string& probe, const probe_status& status,
                               std::chrono::system_clock::time_point started);

/// The estimate from one bin. It has no distribution where `estimate` would give none.
metric_families bin_metrics(const std::string& probe, const bins::bin_summary& bin);

}  // namespace flowcensus::exporting
