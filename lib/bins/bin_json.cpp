#include "bins/bin_json.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <system_error>

namespace flowcensus::bins {
namespace {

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

}  // namespace

std::string to_json(const bin_summary& summary, std::size_t most_bytes) {
    nlohmann::ordered_json out = header_json(summary.header);
    out["histogram"] = histogram_json(summary.sizes);
    // Indenting would make the tables five times as large.
    std::string text = out.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + '\n';
    if (text.size() > most_bytes) {
        throw std::system_error(std::make_error_code(std::errc::value_too_large),
                                fmt::format("the summary of bin {} is over {} MiB; lower bins.seconds or table.size",
                                            summary.header.sequence, most_bytes >> 20U));
    }
    return text;
}

}  // namespace flowcensus::bins
