#include <nlohmann/json.hpp>

#include "analysis/report/estimate_report.hpp"

namespace flowcensus::report {
namespace {

/// Writes NaN, which stands for a figure that cannot be estimated, as null.
using estimate_node = nlohmann::ordered_json;

void put_measured(estimate_node& out, const std::string& key, analysis::measured figure) {
    out[key] = figure.value;
    out[key + "_stderr"] = figure.error;
}

estimate_node share_rows_json(const std::vector<analysis::share_row>& rows, bool by_size,
                              const std::optional<analysis::distribution>& truth) {
    estimate_node list = estimate_node::array();
    for (const analysis::share_row& row : rows) {
        estimate_node& out = list.emplace_back();
        out[by_size ? "size" : "from"] = row.from;
        if (!by_size || row.to != row.from) {
            out["to"] = row.to;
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

void put_headline(estimate_node& out, const analysis::size_estimate& estimate) {
    out["coverage"] = coverage_json(estimate.coverage);
    put_measured(out, "flows", estimate.flows);
    out["sampled_flows"] = estimate.sampled_flows;
    put_measured(out, "mean_size", estimate.mean_size);
    out["mean_size_from"] = estimate.mean_from_totals ? "totals" : "sample";
    out["thin_tail"] = estimate.thin_tail;
    out["quantiles"] = estimate_node::array();
    for (const analysis::size_quantile& quantile : estimate.quantiles) {
        estimate_node& row = out["quantiles"].emplace_back();
        row["level"] = quantile.level;
        put_measured(row, "size", quantile.size);
    }
}

estimate_node largest_json(const analysis::size_estimate& estimate) {
    estimate_node list = estimate_node::array();
    for (const analysis::largest_flows& top : estimate.largest) {
        estimate_node& out = list.emplace_back();
        out["flow_share"] = top.flow_share;
        put_measured(out, "min_packets", top.min_packets);
        put_measured(out, "packet_share", top.packet_share);
        put_measured(out, "byte_share", top.byte_share);
    }
    return list;
}

void put_removed(estimate_node& out, const analysis::removed_bias& bias) {
    put_measured(out, "mean_size_bias", bias.mean_size);
    put_measured(out, "ccdf_bias", bias.ccdf);
    out["ccdf_bias_size"] = bias.ccdf_size;
}

estimate_node audit_json(const analysis::inference_bias& bias) {
    estimate_node out;
    if (bias.audit_flows != 0) {
        out["flows"] = bias.audit_flows;
        out["inferred_exactly"] = bias.exact_flows;
        out["inversion_weight"] = bias.inferred_weight;
        put_removed(out, bias.removed);
    }
    return out;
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

estimate_node cost_json(const bins::bin_totals& totals) {
    estimate_node out;
    out["ppr"] = static_cast<double>(totals.counters.processed) / static_cast<double>(totals.counters.tcp);
    out["esr"] = static_cast<double>(totals.counters.recorded) / static_cast<double>(totals.counters.tcp);
    out["sram_accesses"] = totals.memory.sram_accesses;
    out["dram_accesses"] = totals.memory.dram_accesses;
    return out;
}

estimate_node timeline_json(const std::vector<analysis::timeline_point>& points) {
    estimate_node list = estimate_node::array();
    for (const analysis::timeline_point& point : points) {
        estimate_node& out = list.emplace_back();
        out["start"] = point.start;
        out["seconds"] = point.seconds;
        out["bins"] = point.bins;
        out["flows"] = point.flows;
        out["one_packet_share"] = point.one_packet_flows / point.flows;
        out["p_f"] = point.p_f;
        out["packets"] = point.packets;
        out["dropped"] = point.dropped;
        out["utilisation"] = point.utilisation;
    }
    return list;
}

estimate_node period_json(const analysis::period& period) {
    estimate_node out;
    out["start"] = period.start;
    out["seconds"] = period.seconds;
    out["bins"] = period.bins;
    put_headline(out, period.estimate);
    out["buckets"] = share_rows_json(period.estimate.buckets, false, {});
    return out;
}

void put_rows(estimate_node& out, const analysis::size_estimate& estimate,
              const std::optional<analysis::distribution>& truth) {
    out["buckets"] = share_rows_json(estimate.buckets, false, truth);
    out["sizes"] = share_rows_json(estimate.sizes, true, truth);
    out["tail"] = share_rows_json(estimate.tail, false, truth);
}

estimate_node protocol_json(const analysis::protocol_survey& one) {
    estimate_node out;
    put_measured(out, "flow_share", one.flow_share);
    out["packet_share"] = one.packet_share;
    out["byte_share"] = one.byte_share;
    out["unit"] = analysis::size_unit_names[static_cast<std::size_t>(one.estimate.options.unit)];
    put_headline(out, one.estimate);
    put_rows(out, one.estimate, {});
    return out;
}

std::string dump_node(const estimate_node& node, int indent) {
    return node.dump(indent, ' ', false, nlohmann::json::error_handler_t::replace);
}

}  // namespace

std::string estimate_json(const analysis::survey& found) {
    const auto& truth = found.truth;
    const analysis::size_estimate& estimate = found.estimate;
    estimate_node out;
    out["estimator"] = analysis::estimator_names[static_cast<std::size_t>(estimate.options.estimator)];
    out["unit"] = analysis::size_unit_names[static_cast<std::size_t>(estimate.options.unit)];
    out["protocol"] = analysis::protocol_choice_names[static_cast<std::size_t>(found.scope.protocols)];
    out["max_size"] = estimate.options.max_size;
    put_headline(out, estimate);
    if (truth) {
        out["true_mean_size"] = truth->mean();
    }
    out["active_share"] = found.active_share;
    out["no_fin_share"] = found.no_fin_share;
    out["largest_flows"] = largest_json(estimate);
    out["audit"] = audit_json(estimate.bias);
    out["calibration"] = nullptr;
    if (estimate.calibration) {
        put_removed(out["calibration"], *estimate.calibration);
    }
    out["warnings"] = estimate.warnings;
    out["input"] = input_json(found);
    out["cost"] = cost_json(found.totals);
    out["revisions"] = {{"applied", found.revisions.applied},
                        {"passed_over", found.revisions.passed_over},
                        {"broken", found.revisions.broken}};
    put_rows(out, estimate, truth);
    if (const auto& split = found.protocols) {
        out["protocols"] = {{"tcp", protocol_json(split->tcp)}, {"udp", protocol_json(split->udp)}};
        put_measured(out["protocols"]["udp"], "early_flows", split->early_flows);
    }
    out["timeline"] = timeline_json(found.timeline);
    std::string text = dump_node(out, 2);
    if (!found.series.empty()) {
        // A period at a time, and a line each: the tree of a long series would take ten times its text.
        text.resize(text.rfind('\n'));
        text += ",\n  \"series\": [";
        for (const analysis::period& period : found.series) {
            text += "\n    " + dump_node(period_json(period), -1) + ',';
        }
        text.back() = '\n';
        text += "  ]\n}";
    }
    return text + '\n';
}

}  // namespace flowcensus::report
