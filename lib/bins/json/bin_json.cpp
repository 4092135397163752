#include "bins/json/bin_json.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <nlohmann/json.hpp>
#include <system_error>
#include <tuple>
#include <utility>

namespace flowcensus::bins {
namespace {

double readable_estimate(double value) {
    return value > 0 ? std::min(value, most_estimated) : 0;
}

nlohmann::ordered_json volume_json(const volume& amount) {
    return {{"packets", readable_estimate(amount.packets)}, {"bytes", readable_estimate(amount.bytes)}};
}

nlohmann::ordered_json open_flows_json(const open_flows& open) {
    return {{"flows", readable_estimate(open.flows)},
            {"so_far", volume_json(open.so_far)},
            {"unwritten", volume_json(open.unwritten)}};
}

nlohmann::ordered_json carry_json(const carry_report& carry, bool with_udp) {
    nlohmann::ordered_json out;
    out["idle_seconds"] = carry.idle_seconds;
    out["tcp"]["followed"] = volume_json(carry.tcp.followed);
    out["tcp"]["no_syn"] = volume_json(carry.tcp.no_syn);
    out["tcp"]["expired"] = volume_json(carry.tcp.expired);
    out["open_tcp"] = open_flows_json(carry.open_tcp);
    if (with_udp) {
        out["open_udp"] = open_flows_json(carry.open_udp);
    }
    return out;
}

nlohmann::ordered_json header_json(const bin_header& header) {
    nlohmann::ordered_json out;
    out["format"] = bin_format;
    out["probe"] = header.probe;
    out["run"] = header.run;
    out["sequence"] = header.sequence;
    out["start"] = header.start;
    out["seconds"] = header.seconds;
    out["covered"] = header.covered;
    out["follow"] = header.follow;
    out["partial"] = header.partial;
    out["live"] = header.live;
    auto& rates = out["sampling"];
    rates["method"] = traits_of(header.method).name;
    rates["p_f"] = std::max(header.rates.p_f, least_rate);
    rates["p_p"] = std::max(header.rates.p_p, least_rate);
    rates["audit"] = header.rates.audit;
    rates["configured_p_f"] = header.configured_p_f;
    rates["inference"] = header.inference;
    rates["prefilter"] = header.prefilter;
    for (const counter_field& field : counter_fields) {
        out["counters"][std::string(field.name)] = header.counters.*field.member;
    }
    out["memory"]["sram_accesses"] = header.memory.sram_accesses;
    out["memory"]["dram_accesses"] = header.memory.dram_accesses;
    out["memory"]["utilisation"] = std::isfinite(header.memory.utilisation) ? header.memory.utilisation : 0;
    out["other"] = nlohmann::ordered_json::array();
    for (const other_traffic& kind : header.other) {
        out["other"].push_back({{"what", kind.what}, {"packets", kind.packets}});
        if (kind.may_hide_flows) {
            out["other"].back()["may_hide_flows"] = true;
        }
    }
    for (const udp_port& used : header.udp_ports) {
        out["udp_ports"].push_back({{"port", used.port}, {"tunnel", used.tunnel}, {"packets", used.packets}});
    }
    if (header.duplicate_window) {
        out["duplicate_window"] = *header.duplicate_window;
    }
    if (header.carry) {
        out["carry"] = carry_json(*header.carry, header.udp.has_value());
    }
    return out;
}

template <typename Row, typename Columns>
nlohmann::ordered_json table_json(const std::vector<Row>& rows, Columns columns) {
    nlohmann::ordered_json::array_t table;
    table.reserve(rows.size());
    for (const Row& row : rows) {
        table.emplace_back(columns(row));
    }
    return table;
}

nlohmann::ordered_json histogram_json(const histogram& sizes) {
    const histogram_rows rows = sizes.sorted_rows();
    nlohmann::ordered_json out;
    for (std::size_t end = 0; end < end_keys.size(); ++end) {
        out["ends"][std::string(end_keys[end])] = rows.ends[end];
    }
    out["sizes"] = table_json(rows.sizes, [](const size_row& row) {
        return std::array<std::uint64_t, 4>{row.size, row.syns, row.ends_on_syn, row.flows};
    });
    out["audit"] = table_json(rows.audit, [](const audit_row& row) {
        return std::array<std::uint64_t, 5>{row.size, row.exact_to_last, row.exact, row.ends_on_syn, row.flows};
    });
    out["bytes"] = table_json(rows.bytes, [](const byte_row& row) {
        return std::array<std::uint64_t, 3>{row.bytes, row.last_bytes, row.flows};
    });
    if (!rows.spans.empty()) {
        out["spans"] = table_json(rows.spans, [](const span_row& row) {
            return std::array<std::uint64_t, 4>{row.length, row.sampled, row.drawn, row.flows};
        });
    }
    return out;
}

nlohmann::ordered_json udp_json(const udp_report& udp, const histogram& sizes) {
    nlohmann::ordered_json out;
    out["p_f"] = std::max(udp.p_f, least_rate);
    out["timeout_seconds"] = udp.timeout_seconds;
    out["flows"] = udp.flows;
    out["early_flows"] = udp.early_flows;
    out["evicted_flows"] = udp.evicted_flows;
    out["histogram"] = histogram_json(sizes);
    return out;
}

std::array<std::uint64_t, count_columns> columns_of(const flow_counts& flow) {
    return {std::min(flow.bytes, most_flow_bytes),
            flow.last_bytes,
            flow.packets,
            flow.size,
            flow.exact,
            flow.exact_to_last,
            flow.syns,
            static_cast<std::uint64_t>(flow.end),
            flow.ends_on_syn,
            static_cast<std::uint64_t>(flow.span)};
}

/// Revisions that share their bin, protocol and rates are one group, which states those once.
nlohmann::ordered_json revisions_json(const std::vector<revision>& revisions) {
    using group_key = std::tuple<std::uint64_t, std::int64_t, protocol, double, double>;
    std::map<group_key, std::vector<const revision*>> groups;
    for (const revision& one : revisions) {
        groups[{one.bin, one.bin_start, one.protocol, std::max(one.p_before, least_rate),
                std::max(one.p_f, least_rate)}]
            .push_back(&one);
    }
    nlohmann::ordered_json out;
    for (const auto& [key, members] : groups) {
        const auto& [own_bin, start, carried_by, p_before, p_f] = key;
        out.push_back({{"bin", own_bin},
                       {"bin_start", start},
                       {"protocol", protocol_names[static_cast<std::size_t>(carried_by)]},
                       {"p_before", p_before},
                       {"p_f", p_f}});
        out.back()["rows"] = table_json(members, [](const revision* one) {
            std::array<std::uint64_t, 2 + 2 * count_columns> row{one->flow, one->previous};
            std::copy_n(columns_of(one->before).begin(), count_columns, &row[2]);
            std::copy_n(columns_of(one->after).begin(), count_columns, &row[2 + count_columns]);
            return row;
        });
    }
    return out;
}

nlohmann::ordered_json activity_json(const activity& flows) {
    nlohmann::ordered_json out{{"clients", flows.clients}, {"servers", flows.servers}};
    for (std::size_t kind = 0; kind < flows.open.size(); ++kind) {
        if (const level_curve& open = flows.open[kind]; !open.levels.empty()) {
            std::int64_t before = 0;
            out[std::string(protocol_names[kind])] = {
                {"tick_bits", open.tick_bits}, {"open", table_json(open.levels, [&](const flow_level& level) {
                                                    return std::array{level.tick - std::exchange(before, level.tick),
                                                                      static_cast<std::int64_t>(level.flows)};
                                                })}};
        }
    }
    return out;
}

nlohmann::ordered_json held_json(const held_report& held, const held_rows& rows) {
    const auto row_columns = [](const held_row& row) {
        return std::array<std::uint64_t, 4>{row.size, row.first, row.level, row.flows};
    };
    nlohmann::ordered_json out;
    out["chance"] = held.chance;
    out["flooded"] = held.flooded;
    out["flows"] = held.flows;
    out["table_accesses"] = held.table_accesses;
    out["filter_accesses"] = held.filter_accesses;
    out["packets"] = table_json(rows.packets, row_columns);
    out["bytes"] = table_json(rows.bytes, row_columns);
    out["revisions"] = table_json(rows.revisions, [](const held_revision& one) {
        const auto& [own_bin, start, before, after, row_packets, kept] = one;
        return std::array<std::uint64_t, 12>{own_bin,
                                             static_cast<std::uint64_t>(start),
                                             row_packets,
                                             kept,
                                             before.bytes,
                                             before.packets,
                                             before.first_bytes,
                                             before.level,
                                             after.bytes,
                                             after.packets,
                                             after.first_bytes,
                                             after.level};
    });
    return out;
}

/// Objects are indented, for people and line tools. Arrays are not, which would make the tables five times as large.
void lay_out(const nlohmann::ordered_json& node, std::size_t indent, std::string& text) {
    if (!node.is_object() || node.empty()) {
        text += node.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
        return;
    }
    char before = '{';
    for (const auto& [key, value] : node.items()) {
        text += fmt::format("{}\n{:{}}\"{}\": ", std::exchange(before, ','), "", indent + 2, key);
        lay_out(value, indent + 2, text);
    }
    text += "\n" + std::string(indent, ' ') + "}";
}

}  // namespace

std::string to_json(const bin_summary& summary, std::size_t most_bytes) {
    nlohmann::ordered_json out = header_json(summary.header);
    // An ordered object copies its members as it grows, which the tables must be spared.
    constexpr std::size_t room_for_sections = 8;
    out.get_ref<nlohmann::ordered_json::object_t&>().reserve(out.size() + room_for_sections);
    out["histogram"] = histogram_json(summary.sizes);
    if (summary.header.udp) {
        out["udp"] = udp_json(*summary.header.udp, summary.udp_sizes);
    }
    if (!summary.revisions.empty()) {
        out["revisions"] = revisions_json(summary.revisions);
    }
    if (summary.activity) {
        out["activity"] = activity_json(*summary.activity);
    }
    if (summary.header.held) {
        out["held"] = held_json(*summary.header.held, summary.held.rows());
    }
    if (summary.header.udp_held) {
        out["udp_held"] = held_json(*summary.header.udp_held, summary.udp_held.rows());
    }
    std::string text;
    lay_out(out, 0, text);
    text += '\n';
    if (text.size() > most_bytes) {
        throw std::system_error(std::make_error_code(std::errc::value_too_large),
                                fmt::format("the summary of bin {} is over {} MiB; lower bins.seconds or table.size",
                                            summary.header.sequence, most_bytes >> 20U));
    }
    return text;
}

}  // namespace flowcensus::bins
