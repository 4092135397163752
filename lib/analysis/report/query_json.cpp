#include "analysis/report/estimate_nodes.hpp"
#include "bins/json/bin_json.hpp"

namespace flowcensus::report {
namespace {

estimate_node top_flow_json(const analysis::top_flow& flow) {
    estimate_node out{{"protocol", bins::protocol_names[static_cast<std::size_t>(flow.protocol)]},
                      {"src", flow.src()},
                      {"dst", flow.dst()},
                      {"sport", flow.key.sport()},
                      {"dport", flow.key.dport()}};
    put_measured(out, "packets", flow.packets);
    put_measured(out, "bytes", flow.bytes);
    out["start_seen"] = flow.start_seen;
    return out;
}

estimate_node group_json(const analysis::flow_group& group) {
    estimate_node out{{"key", group.key}, {"rest", group.rest}};
    if (!group.name.empty()) {
        out["name"] = group.name;
    }
    put_survey(out, group.found);
    if (!group.found.estimate.coverage.packets) {
        out.erase("coverage");
    }
    put_measured(out, "flow_share", group.flow_share);
    put_measured(out, "packet_share", group.packet_share);
    put_measured(out, "byte_share", group.byte_share);
    for (const analysis::period& period : group.found.series) {
        estimate_node& row = out["series"].emplace_back(period_json(period));
        row.erase("coverage");
        row.erase("buckets");
    }
    return out;
}

estimate_node difference_json(const analysis::difference& found, analysis::size_unit unit) {
    using enum analysis::compared_figure;
    estimate_node out{{"figure", analysis::compared_figure_names[static_cast<std::size_t>(found.figure)]}};
    if (found.figure == quantile) {
        out["level"] = found.level;
    } else if (found.figure == theta || found.figure == ccdf) {
        out["from"] = row_end_json(found.from, unit);
        out["to"] = row_end_json(found.to, unit);
    } else if (found.figure == group_share || found.figure == group_mean) {
        out["key"] = found.key;
    }
    put_measured(out, "value", found.now);
    put_measured(out, "against", found.against);
    put_measured(out, "change", found.change);
    out["marked"] = found.marked;
    return out;
}

estimate_node comparison_json(const analysis::comparison& against) {
    estimate_node out{{"label", against.label}, {"changed", against.marks() != 0}};
    out["differences"] = estimate_node::array();
    for (const analysis::difference& next : against.differences) {
        out["differences"].push_back(difference_json(next, against.found.estimate.options.unit));
    }
    put_survey(out, against.found);
    out["input"] = input_json(against.found);
    put_rows(out, against.found.estimate, {});
    return out;
}

}  // namespace

void put_query(estimate_node& out, const analysis::answer& found) {
    if (found.filter) {
        out["filter"] = *found.filter;
    }
    if (found.by) {
        out["by"] = *found.by;
        out["groups"] = estimate_node::array();
        for (const analysis::flow_group& group : found.groups) {
            out["groups"].push_back(group_json(group));
        }
    }
    if (found.top_flows) {
        out["top_flows"] = estimate_node::array();
        for (const analysis::top_flow& flow : *found.top_flows) {
            out["top_flows"].push_back(top_flow_json(flow));
        }
    }
    if (found.against) {
        out["against"] = comparison_json(*found.against);
    }
}

}  // namespace flowcensus::report
