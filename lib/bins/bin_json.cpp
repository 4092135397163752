#include "bins/bin_json.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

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
    rates["p_f"] = header.rates.p_f;
    rates["p_p"] = header.rates.p_p;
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
void append_table(std::string& out, std::string_view name, const std::vector<Row>& rows, Columns columns) {
    fmt::format_to(std::back_inserter(out), ",\n    \"{}\": [", name);
    for (const Row& row : rows) {
        out += &row == rows.data() ? "[" : ",[";
        for (const std::uint64_t value : columns(row)) {
            out += fmt::format_int(value).c_str();
            out += ',';
        }
        out.back() = ']';
    }
    out += ']';
}

}  // namespace

std::string to_json(const bin_summary& summary) {
    // The header is indented for people. The histogram is not, which would make the file five times as large.
    std::string out = header_json(summary.header).dump(2, ' ', false, nlohmann::json::error_handler_t::replace);
    out.resize(out.rfind('\n'));
    out += ",\n  \"histogram\": {\n    \"ends\": {";
    const histogram_rows rows = summary.sizes.sorted_rows();
    for (std::size_t end = 0; end < end_keys.size(); ++end) {
        out += fmt::format("{}\"{}\": {}", end == 0 ? "" : ", ", end_keys[end], rows.ends[end]);
    }
    out += '}';
    append_table(out, "sizes", rows.sizes, [](const size_row& row) {
        return std::array<std::uint64_t, 4>{row.size, row.syns, row.ends_on_syn, row.flows};
    });
    append_table(out, "audit", rows.audit, [](const audit_row& row) {
        return std::array<std::uint64_t, 5>{row.size, row.exact_to_last, row.exact, row.ends_on_syn, row.flows};
    });
    append_table(out, "bytes", rows.bytes, [](const byte_row& row) {
        return std::array<std::uint64_t, 3>{row.bytes, row.last_bytes, row.flows};
    });
    if (!rows.spans.empty()) {
        append_table(out, "spans", rows.spans, [](const span_row& row) {
            return std::array<std::uint64_t, 4>{row.length, row.sampled, row.drawn, row.flows};
        });
    }
    out += "\n  }\n}\n";
    return out;
}

}  // namespace flowcensus::bins
