#include "analysis/report/estimate_nodes.hpp"
#include "analysis/report/estimate_report.hpp"

namespace flowcensus::report {
namespace {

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
        put_load(out, point.load);
        out.erase("new_flows_per_second_stderr");
    }
    return list;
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

std::string estimate_json(const analysis::answer& found) {
    const auto& truth = found.truth;
    const analysis::size_estimate& estimate = found.estimate;
    estimate_node out;
    out["estimator"] = analysis::estimator_names[static_cast<std::size_t>(estimate.options.estimator)];
    out["unit"] = analysis::size_unit_names[static_cast<std::size_t>(estimate.options.unit)];
    out["protocol"] = analysis::protocol_choice_names[static_cast<std::size_t>(found.scope.protocols)];
    out["max_size"] = estimate.options.max_size;
    put_survey(out, found);
    out["lower_bound"] = found.times_are_lower_bounds();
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
    out["input"]["unreadable_flow_files"] = found.unreadable_flow_files;
    put_query(out, found);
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
