#include <fmt/core.h>

#include <cmath>

#include "analysis/report/estimate_report.hpp"

namespace flowcensus::report {
namespace {

/// Two cells, each after a comma. They are empty for a figure that cannot be estimated.
std::string csv_cells(analysis::measured figure) {
    const bool known = std::isfinite(figure.value) && std::isfinite(figure.error);
    return known ? fmt::format(",{},{}", figure.value, figure.error) : ",,";
}

std::string series_csv(const std::vector<analysis::period>& series) {
    std::string out =
        "start,seconds,bins,sampled_flows,flows,flows_stderr,mean_size,mean_size_stderr,median,median_stderr,"
        "smallest_share,smallest_share_stderr,coverage,coverage_stderr\n";
    for (const auto& [start, seconds, bins, estimate] : series) {
        out += fmt::format("{},{},{},{}{}{}{}{}{}\n", start, seconds, bins, estimate.sampled_flows,
                           csv_cells(estimate.flows), csv_cells(estimate.mean_size), csv_cells(median_of(estimate)),
                           csv_cells(smallest_share_of(estimate)), csv_cells(packets_covered_by(estimate)));
    }
    return out;
}

}  // namespace

std::string estimate_csv(const analysis::survey& found) {
    if (!found.series.empty()) {
        return series_csv(found.series);
    }
    const auto& truth = found.truth;
    std::string out = "size,theta,theta_stderr,ccdf,ccdf_stderr,to";
    out += truth ? ",true_theta,true_ccdf\n" : "\n";
    for (const auto* rows : {&found.estimate.sizes, &found.estimate.tail}) {
        for (const analysis::share_row& row : *rows) {
            out += fmt::format("{}{}{},{}", row.from, csv_cells(row.theta), csv_cells(row.ccdf), row.to);
            out += truth ? fmt::format(",{},{}\n", true_share(*truth, row), truth->ccdf(row.from)) : "\n";
        }
    }
    return out;
}

}  // namespace flowcensus::report
