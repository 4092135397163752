#include <fmt/core.h>

#include <cmath>
#include <iomanip>
#include <sstream>

#include "analysis/report/estimate_report.hpp"
#include "base/text/text_file.hpp"

namespace flowcensus::report {
namespace {

/// Two cells, each after a comma. They are empty for a figure that cannot be estimated.
std::string csv_cells(analysis::measured figure) {
    const bool known = std::isfinite(figure.value) && std::isfinite(figure.error);
    return known ? fmt::format(",{},{}", figure.value, figure.error) : ",,";
}

/// A probe can have any name. A spreadsheet would run one that starts like a formula.
std::string csv_text(const std::string& untrusted) {
    std::string cell = text::printable(untrusted);
    if (cell.find_first_of("=+-@") == 0) {
        cell.insert(0, 1, '\'');
    }
    std::ostringstream in_quotes;
    in_quotes << std::quoted(cell, '"', '"');
    return cell.find_first_of("\",") != std::string::npos ? in_quotes.str() : cell;
}

std::string csv_row_end(std::uint64_t end, analysis::size_unit unit) {
    return unit == analysis::size_unit::seconds
               ? fmt::format("{}.{:06}", end / micros_per_second, end % micros_per_second)
               : std::to_string(end);
}

constexpr std::string_view load_columns =
    "new_flows_per_second,new_flows_per_second_stderr,concurrent_mean,concurrent_mean_stderr,concurrent_peak,"
    "concurrent_peak_stderr\n";

std::string load_cells(const analysis::flow_load& load) {
    return csv_cells(load.new_per_second) + csv_cells(load.concurrent_mean) + csv_cells(load.concurrent_peak) + '\n';
}

/// With groups, each has its own rows, which start with its key.
std::string series_csv(const analysis::answer& found) {
    std::string out = fmt::format(
        "{}start,seconds,bins,sampled_flows,flows,flows_stderr,mean_size,mean_size_stderr,median,median_stderr,"
        "smallest_share,smallest_share_stderr,coverage,coverage_stderr,{}",
        found.by ? "key," : "", load_columns);
    const auto add_series = [&](const std::string& key_cell, const analysis::survey& of) {
        for (const auto& [start, seconds, bins, estimate, load] : of.series) {
            out += fmt::format("{}{},{},{},{}{}{}{}{}{}{}", key_cell, start, seconds, bins, estimate.sampled_flows,
                               csv_cells(estimate.flows), csv_cells(estimate.mean_size),
                               csv_cells(quantile_of(estimate, 0.5)), csv_cells(smallest_share_of(estimate)),
                               csv_cells(packets_covered_by(estimate)), load_cells(load));
        }
    };
    if (!found.by) {
        add_series("", found);
    }
    for (const analysis::flow_group& group : found.groups) {
        add_series(csv_text(group.key) + ',', group.found);
    }
    return out;
}

std::string groups_csv(const std::vector<analysis::flow_group>& groups) {
    std::string out = "key,sampled_flows,";
    for (const char* figure : {"flows", "connections", "mean_size", "median", "p90", "p99", "p999", "flow_share",
                               "packet_share", "byte_share"}) {
        out += fmt::format("{0},{0}_stderr,", figure);
    }
    out += load_columns;
    for (const analysis::flow_group& group : groups) {
        const analysis::size_estimate& of = group.found.estimate;
        out += fmt::format("{},{}", csv_text(group.key), of.sampled_flows);
        for (const analysis::measured figure :
             {of.flows, group.found.connections, of.mean_size, quantile_of(of, 0.5), quantile_of(of, 0.9),
              quantile_of(of, 0.99), quantile_of(of, 0.999), group.flow_share, group.packet_share, group.byte_share}) {
            out += csv_cells(figure);
        }
        out += load_cells(group.found.load);
    }
    return out;
}

std::string differences_csv(const std::vector<analysis::difference>& differences, analysis::size_unit unit) {
    std::string out =
        "figure,key,level,from,to,value,value_stderr,against,against_stderr,change,change_stderr,marked\n";
    for (const analysis::difference& next : differences) {
        const bool bucket =
            next.figure == analysis::compared_figure::theta || next.figure == analysis::compared_figure::ccdf;
        out += fmt::format("{},{},{},{},{}{}{}{},{:d}\n",
                           analysis::compared_figure_names[static_cast<std::size_t>(next.figure)], csv_text(next.key),
                           next.level > 0 ? fmt::format("{}", next.level) : "",
                           bucket ? csv_row_end(next.from, unit) : "", bucket ? csv_row_end(next.to, unit) : "",
                           csv_cells(next.now), csv_cells(next.against), csv_cells(next.change), next.marked);
    }
    return out;
}

}  // namespace

std::string estimate_csv(const analysis::answer& found) {
    const analysis::size_unit unit = found.estimate.options.unit;
    if (found.against) {
        return differences_csv(found.against->differences, unit);
    }
    if (!found.series.empty()) {
        return series_csv(found);
    }
    if (found.by) {
        return groups_csv(found.groups);
    }
    const auto& truth = found.truth;
    std::string out = "size,theta,theta_stderr,ccdf,ccdf_stderr,to";
    out += truth ? ",true_theta,true_ccdf\n" : "\n";
    for (const auto* rows : {&found.estimate.sizes, &found.estimate.tail}) {
        for (const analysis::share_row& row : *rows) {
            out += fmt::format("{}{}{},{}", csv_row_end(row.from, unit), csv_cells(row.theta), csv_cells(row.ccdf),
                               csv_row_end(row.to, unit));
            out += truth ? fmt::format(",{},{}\n", true_share(*truth, row), truth->ccdf(row.from)) : "\n";
        }
    }
    return out;
}

}  // namespace flowcensus::report
