#include <fmt/core.h>
#include <simdjson.h>

#include <algorithm>
#include <span>

#include "base/text/words.hpp"
#include "bins/json/bin_json.hpp"
#include "bins/json/json_section.hpp"

namespace flowcensus::bins {
namespace {

namespace dom = simdjson::dom;

// Bounds far beyond any link. They keep sums of counts, times and weights from overflowing.
constexpr std::uint64_t most_bin_flows = 1ULL << 40U;
constexpr std::int64_t farthest_second = 1LL << 48U;
constexpr std::size_t most_other_rows = 64;

void parse_input(const json_section& in, bin_header& header) {
    const auto for_each_row = [&](std::string_view name, auto take) {
        if (!in.has(name)) {
            return;
        }
        std::size_t rows = 0;
        for (const dom::element node : in.get<dom::array>(name)) {
            if (const json_section row(node, std::string(name)); ++rows <= most_other_rows) {
                take(row);
            }
        }
    };
    for_each_row("other", [&](const json_section& row) {
        header.other.push_back({row.text("what"), row.count("packets"), row.get<bool>("may_hide_flows", false)});
    });
    for_each_row("udp_ports", [&](const json_section& row) {
        const auto port = static_cast<std::uint16_t>(row.within<std::uint64_t>("port", 0, UINT16_MAX));
        header.udp_ports.push_back({port, row.text("tunnel"), row.count("packets")});
    });
    if (in.has("duplicate_window")) {
        header.duplicate_window = in.within<double>("duplicate_window", 0, farthest_second);
    }
}

void parse_sampling(const json_section& in, bin_header& header) {
    const std::string name = in.text("method");
    const auto method = method_named(name);
    if (!method) {
        throw unreadable_bin(fmt::format("its sampling method, {}, is unknown: it is damaged, or from a newer release",
                                         text::in_quotes(name)));
    }
    header.method = *method;
    header.rates.p_f = in.within<double>("p_f", least_rate, 1);
    header.rates.p_p = in.within<double>("p_p", least_rate, 1);
    header.rates.audit = in.within<double>("audit", 0, 1, 0);
    header.configured_p_f = in.within<double>("configured_p_f", 0, 1, header.rates.p_f);
    header.inference = in.text("inference");
    header.prefilter = in.get<bool>("prefilter", true);
}

volume parse_volume(const json_section& in) {
    return {in.within<double>("packets", 0, most_estimated), in.within<double>("bytes", 0, most_estimated)};
}

open_flows parse_open_flows(const json_section& in) {
    return {in.within<double>("flows", 0, most_estimated), parse_volume(in.section("so_far")),
            parse_volume(in.section("unwritten"))};
}

carry_report parse_carry(const json_section& in) {
    const json_section tcp = in.section("tcp");
    return {in.within<std::int64_t>("idle_seconds", 0, farthest_second),
            {parse_volume(tcp.section("followed")), parse_volume(tcp.section("no_syn")),
             parse_volume(tcp.section("expired"))},
            parse_open_flows(in.section("open_tcp")),
            in.has("open_udp") ? parse_open_flows(in.section("open_udp")) : open_flows{}};
}

udp_report parse_udp(const json_section& in) {
    return {in.within<double>("p_f", least_rate, 1), in.within<std::int64_t>("timeout_seconds", 0, farthest_second),
            in.count("flows"), in.count("early_flows"), in.count("evicted_flows")};
}

bin_header parse_header(const json_section& in) {
    bin_header header;
    header.probe = in.text("probe");
    header.run = in.text("run");
    header.sequence = in.get<std::uint64_t>("sequence");
    header.start = in.within<std::int64_t>("start", -farthest_second, farthest_second);
    header.seconds = in.within<std::int64_t>("seconds", 0, farthest_second);
    header.covered = in.within<double>("covered", 0, farthest_second, 0);
    header.follow = static_cast<std::uint32_t>(in.within<std::uint64_t>("follow", 0, UINT32_MAX, 0));
    header.partial = in.get<bool>("partial", false);
    header.live = in.get<bool>("live", false);
    parse_sampling(in.section("sampling"), header);
    const json_section counts = in.section("counters");
    for (const counter_field& field : counter_fields) {
        header.counters.*field.member = counts.count(field.name);
    }
    const json_section memory = in.section("memory");
    header.memory = {memory.count("sram_accesses"), memory.count("dram_accesses"), memory.get<double>("utilisation")};
    parse_input(in, header);
    if (in.has("carry")) {
        header.carry = parse_carry(in.section("carry"));
    }
    if (in.has("udp")) {
        header.udp = parse_udp(in.section("udp"));
    }
    return header;
}

/// A table whose last column counts flows. Their total is returned.
template <std::size_t Columns, typename Take>
std::uint64_t parse_table(const json_section& in, std::string_view name, Take take) {
    std::uint64_t total = 0;
    in.table<Columns>(name, [&](const auto& row) {
        const bool sound = row.back() != 0 && row.back() <= most_bin_flows - total && take(row);
        total += row.back();
        return sound;
    });
    return total;
}

std::uint32_t narrow(std::uint64_t value) {
    return static_cast<std::uint32_t>(value);
}

histogram_rows parse_histogram(const json_section& in, std::uint64_t flows) {
    histogram_rows rows;
    const auto is_size = [](std::uint64_t value) { return value >= 1 && value <= UINT32_MAX; };
    const std::uint64_t sized = parse_table<4>(in, "sizes", [&](const auto& row) {
        rows.sizes.push_back({narrow(row[0]), narrow(row[1]), row[2] != 0, row[3]});
        return is_size(row[0]) && row[1] <= UINT32_MAX && row[2] <= 1;
    });
    const std::uint64_t audited = parse_table<5>(in, "audit", [&](const auto& row) {
        rows.audit.push_back({narrow(row[0]), narrow(row[1]), narrow(row[2]), row[3] != 0, row[4]});
        return is_size(row[0]) && row[1] <= UINT32_MAX && is_size(row[2]) && row[3] <= 1;
    });
    const std::uint64_t weighed = parse_table<3>(in, "bytes", [&](const auto& row) {
        rows.bytes.push_back({row[2], row[0], row[1]});
        return row[1] <= row[0] && row[0] / row[2] <= most_flow_bytes;
    });
    const auto take_span = [&](const auto& row) {
        rows.spans.push_back({narrow(row[0]), narrow(row[1]), row[2], row[3]});
        return row[0] <= span_row::longest && row[1] <= std::min<std::uint64_t>(row[0], span_row::most_sampled) &&
               row[2] <= row[3];
    };
    const std::uint64_t spanned = in.has("spans") ? parse_table<4>(in, "spans", take_span) : 0;
    const json_section ends = in.section("ends");
    std::uint64_t ended = 0;
    for (std::size_t end = 0; end < end_keys.size(); ++end) {
        rows.ends[end] = ends.count(end_keys[end]);
        ended += rows.ends[end];
    }
    if (sized != flows || weighed != flows || ended != flows || audited > flows || spanned > flows) {
        reject_bin(fmt::format("its histogram does not add up to its {} flows", flows));
    }
    return rows;
}

/// Says whether the counts are possible.
bool parse_counts(std::span<const std::uint64_t, count_columns> row, flow_counts& into) {
    into = {.bytes = row[0],
            .last_bytes = narrow(row[1]),
            .packets = narrow(row[2]),
            .size = narrow(row[3]),
            .exact = narrow(row[4]),
            .exact_to_last = narrow(row[5]),
            .syns = narrow(row[6]),
            .end = static_cast<flow_end>(row[7]),
            .ends_on_syn = row[8] != 0,
            .span = static_cast<span_kind>(row[9])};
    return row[0] <= most_flow_bytes && *std::max_element(&row[1], &row[7]) <= UINT32_MAX && into.size != 0 &&
           row[7] < end_keys.size() && row[8] <= 1 && row[9] <= static_cast<std::uint64_t>(span_kind::drawn);
}

void parse_revisions(const json_section& in, std::uint64_t sequence, std::vector<revision>& into) {
    const auto* named = std::find(protocol_names.begin(), protocol_names.end(), in.text("protocol"));
    if (named == protocol_names.end()) {
        return;  // A later release's.
    }
    revision next{.bin = in.within<std::uint64_t>("bin", 0, sequence),
                  .bin_start = in.within<std::int64_t>("bin_start", -farthest_second, farthest_second),
                  .p_before = in.within<double>("p_before", least_rate, 1),
                  .p_f = in.within<double>("p_f", least_rate, 1),
                  .protocol = static_cast<protocol>(named - protocol_names.begin())};
    constexpr std::size_t columns = 2 + 2 * count_columns;
    in.table<columns>("rows", [&](std::span<const std::uint64_t, columns> row) {
        next.flow = row[0];
        next.previous = row[1];
        const bool sound = parse_counts(row.subspan<2, count_columns>(), next.before) &&
                           parse_counts(row.last<count_columns>(), next.after);
        into.push_back(next);
        return sound && next.previous <= sequence;
    });
}

level_curve parse_levels(const json_section& in) {
    level_curve curve{static_cast<unsigned>(in.within<std::uint64_t>("tick_bits", 0, 62))};
    const std::uint64_t last_tick = (1ULL << 62U) >> curve.tick_bits;
    std::uint64_t tick = 0;
    in.table<2>("open", [&](const auto& row) {
        const bool sound = row[0] <= last_tick - tick && static_cast<double>(row[1]) <= most_open_flows;
        curve.levels.push_back({static_cast<std::int64_t>(tick += row[0]), static_cast<double>(row[1])});
        return sound;
    });
    return curve;
}

activity parse_activity(const json_section& in) {
    activity flows{in.count("clients"), in.count("servers")};
    for (std::size_t kind = 0; kind < flows.open.size(); ++kind) {
        if (in.has(protocol_names[kind])) {
            flows.open[kind] = parse_levels(in.section(protocol_names[kind]));
        }
    }
    return flows;
}

bool parse_held_counts(std::span<const std::uint64_t, 4> row, held_counts& into) {
    into = {row[0], narrow(row[1]), narrow(row[2]), static_cast<held_level>(row[3])};
    return row[1] <= UINT32_MAX && row[2] <= std::min<std::uint64_t>(row[0], UINT32_MAX) && row[0] <= most_flow_bytes &&
           row[3] <= last_held_level;
}

held_sizes parse_held(const json_section& in, std::uint64_t sequence, std::optional<held_report>& report) {
    report = {in.within<double>("chance", least_rate, 1), in.get<bool>("flooded"), in.count("flows"),
              in.count("table_accesses"), in.count("filter_accesses")};
    held_rows rows;
    for (const auto& [name, into] : {std::pair{"packets", &rows.packets}, std::pair{"bytes", &rows.bytes}}) {
        parse_table<4>(in, name, [into = into](const auto& row) {
            into->push_back({row[0], row[1], static_cast<held_level>(row[2]), row[3]});
            return row[1] <= row[0] && row[0] / row[3] <= most_flow_bytes && row[2] <= last_held_level;
        });
    }
    in.table<12>("revisions", [&](std::span<const std::uint64_t, 12> row) {
        held_revision& next = rows.revisions.emplace_back(held_revision{.bin = row[0],
                                                                        .bin_start = static_cast<std::int64_t>(row[1]),
                                                                        .row_packets = narrow(row[2]),
                                                                        .kept = static_cast<held_level>(row[3])});
        return parse_held_counts(row.subspan<4, 4>(), next.before) && parse_held_counts(row.last<4>(), next.after) &&
               row[0] <= sequence && row[1] <= farthest_second && row[2] != 0 && row[2] <= UINT32_MAX &&
               row[3] <= last_held_level;
    });
    return held_sizes(std::move(rows));
}

}  // namespace

bin_summary parse_summary(std::string_view json) {
    if (json.starts_with("\xEF\xBB\xBF")) {
        json.remove_prefix(3);
    }
    // Kept, since allocating its buffers costs as much as parsing a bin.
    thread_local dom::parser parser;
    dom::element root;
    if (const auto error = parser.parse(json.empty() ? "" : json.data(), json.size()).get(root)) {
        if (error == simdjson::MEMALLOC) {
            throw unreadable_bin("there is too little memory to read it");
        }
        reject_bin(error == simdjson::EMPTY ? "the file is empty" : "it is cut short, or is not JSON");
    }
    const json_section in(root, "");
    const auto format = in.within<std::uint64_t>("format", 1, UINT64_MAX);
    if (format > bin_format) {
        throw unreadable_bin(fmt::format(
            "it is in format {}, which is newer than this release's {}; upgrade flowcensus", format, bin_format));
    }
    bin_summary summary{parse_header(in)};
    const bin_header& header = summary.header;
    summary.sizes = histogram(parse_histogram(in.section("histogram"), header.counters.flows));
    if (header.udp) {
        summary.udp_sizes = histogram(parse_histogram(in.section("udp").section("histogram"), header.udp->flows));
    }
    if (in.has("revisions")) {
        for (const dom::element group : in.get<dom::array>("revisions")) {
            parse_revisions({group, "revisions"}, header.sequence, summary.revisions);
        }
    }
    if (in.has("activity")) {
        summary.activity = parse_activity(in.section("activity"));
    }
    if (in.has("held")) {
        summary.held = parse_held(in.section("held"), header.sequence, summary.header.held);
    }
    if (in.has("udp_held")) {
        summary.udp_held = parse_held(in.section("udp_held"), header.sequence, summary.header.udp_held);
    }
    return summary;
}

}  // namespace flowcensus::bins
