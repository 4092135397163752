#include "analysis/report/estimate_nodes.hpp"

#include "analysis/report/estimate_report.hpp"

namespace flowcensus::report {
namespace {

estimate_node share_rows_json(const std::vector<analysis::share_row>& rows, bool by_size, analysis::size_unit unit,
                              const std::optional<analysis::distribution>& truth) {
    estimate_node list = estimate_node::array();
    for (const analysis::share_row& row : rows) {
        estimate_node& out = list.emplace_back();
        out[by_size ? "size" : "from"] = row_end_json(row.from, unit);
        if (!by_size || row.to != row.from) {
            out["to"] = row_end_json(row.to, unit);
        }
        put_measured(out, "theta", row.theta);
        put_measured(out, "ccdf", row.ccdf);
        if (truth) {
            out["true_theta"] = true_share(*truth, row);
            out["true_ccdf"] = truth->ccdf(row.from);
        }
    }
    return list;
}

estimate_node coverage_json(const analysis::link_coverage& coverage) {
    estimate_node out{{"packets", nullptr}, {"packets_stderr", nullptr}, {"bytes", nullptr}, {"bytes_stderr", nullptr}};
    out["open"]["flows"] = coverage.open_flows;
    for (const auto& [unit, share] : {std::pair("packets", coverage.packets), {"bytes", coverage.bytes}}) {
        out["open"][unit] = nullptr;
        out["left_out"][unit] = nullptr;
        if (share) {
            put_measured(out, unit, share->described);
            out["open"][unit] = share->open;
            for (std::size_t why = 0; why < analysis::cause_names.size(); ++why) {
                out["left_out"][unit][std::string(analysis::cause_names[why])] = share->left_out[why];
            }
        }
    }
    return out;
}

}  // namespace

void put_measured(estimate_node& out, const std::string& key, analysis::measured figure) {
    out[key] = figure.value;
    out[key + "_stderr"] = figure.error;
}

estimate_node row_end_json(std::uint64_t end, analysis::size_unit unit) {
    return unit == analysis::size_unit::seconds ? estimate_node(static_cast<double>(end) / micros_per_second)
                                                : estimate_node(end);
}

void put_headline(estimate_node& out, const analysis::size_estimate& estimate) {
    out["coverage"] = coverage_json(estimate.coverage);
    put_measured(out, "flows", estimate.flows);
    out["sampled_flows"] = estimate.sampled_flows;
    put_measured(out, "mean_size", estimate.mean_size);
    out["mean_size_from"] = estimate.mean_from_totals ? "totals" : "sample";
    out["uses_held_flows"] = estimate.uses_held;
    out["thin_tail"] = estimate.thin_tail;
    out["quantiles"] = estimate_node::array();
    for (const analysis::size_quantile& quantile : estimate.quantiles) {
        estimate_node& row = out["quantiles"].emplace_back();
        row["level"] = quantile.level;
        put_measured(row, "size", quantile.size);
    }
}

void put_rows(estimate_node& out, const analysis::size_estimate& estimate,
              const std::optional<analysis::distribution>& truth) {
    out["buckets"] = share_rows_json(estimate.buckets, false, estimate.options.unit, truth);
    out["sizes"] = share_rows_json(estimate.sizes, true, estimate.options.unit, truth);
    out["tail"] = share_rows_json(estimate.tail, false, estimate.options.unit, truth);
}

void put_load(estimate_node& out, const analysis::flow_load& load) {
    out["covered"] = load.covered;
    put_measured(out, "new_flows_per_second", load.new_per_second);
    put_measured(out, "concurrent_mean", load.concurrent_mean);
    put_measured(out, "concurrent_peak", load.concurrent_peak);
}

void put_survey(estimate_node& out, const analysis::survey& found) {
    put_headline(out, found.estimate);
    put_measured(out, "connections", found.connections);
    put_load(out, found.load);
}

estimate_node input_json(const analysis::survey& found) {
    estimate_node out;
    out["bins"] = found.totals.bins;
    out["partial_bins"] = found.totals.partial_bins;
    out["unreadable_bins"] = found.unreadable_bins;
    out["duplicated_bins"] = found.duplicated_bins;
    out["probes"] = found.probes;
    out["start"] = found.start;
    out["end"] = found.end;
    for (const bins::method method : found.methods) {
        out["methods"].push_back(bins::traits_of(method).name);
    }
    out["p_f_min"] = found.p_f.lowest;
    out["p_f_max"] = found.p_f.highest;
    out["p_p_min"] = found.p_p.lowest;
    out["p_p_max"] = found.p_p.highest;
    for (const bins::counter_field& field : bins::counter_fields) {
        out["counters"][std::string(field.name)] = found.totals.counters.*field.member;
    }
    return out;
}

estimate_node period_json(const analysis::period& period) {
    estimate_node out;
    out["start"] = period.start;
    out["seconds"] = period.seconds;
    out["bins"] = period.bins;
    put_headline(out, period.estimate);
    put_load(out, period.load);
    out["buckets"] = share_rows_json(period.estimate.buckets, false, period.estimate.options.unit, {});
    return out;
}

}  // namespace flowcensus::report
