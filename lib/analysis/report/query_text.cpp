#include "analysis/report/query_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "analysis/report/estimate_report.hpp"
#include "base/text/text_file.hpp"
#include "base/text/utc_time.hpp"

namespace flowcensus::report {
namespace {

std::string as_seconds(double seconds) {
    if (std::abs(seconds) >= 0.9995 || seconds == 0) {
        return (std::abs(seconds) >= 100 ? with_commas(seconds) : fmt::format("{:.3g}", seconds)) + " s";
    }
    return fmt::format("{:.3g} ms", 1000 * seconds);
}

struct figure_words {
    std::string name;
    terminal_text::formatter format;
};

figure_words words_of_figure(const analysis::difference& of, const size_formats& sizes) {
    using enum analysis::compared_figure;
    switch (of.figure) {
        case flow_rate:
            return {"new flows a second", as_decimal};
        case mean_size:
            return {"mean" + sizes.suffix, sizes.mean};
        case quantile:
            return {fmt::format("{:g}% quantile", 100 * of.level), sizes.quantile};
        case theta:
            return {sizes.range(of.from, of.to) + sizes.suffix, as_percent};
        case ccdf:
            return {sizes.quantile(static_cast<double>(of.from) * analysis::row_scale(sizes.unit)) + sizes.suffix +
                        " or more",
                    as_percent};
        case group_share:
            return {text::printable(of.key) + ", share of flows", as_percent};
        default:
            return {text::printable(of.key) + ", mean" + sizes.suffix, sizes.mean};
    }
}

}  // namespace

size_formats::size_formats(analysis::size_unit of) : unit(of), mean(as_seconds), quantile(as_seconds) {
    if (unit != analysis::size_unit::seconds) {
        mean = as_decimal;
        quantile = as_whole;
        suffix = fmt::format(" {}", analysis::size_unit_names[static_cast<std::size_t>(unit)]);
    }
}

std::string size_formats::range(std::uint64_t from, std::uint64_t to) const {
    if (unit == analysis::size_unit::seconds) {
        const auto shown = [&](std::uint64_t end) {
            return as_seconds(static_cast<double>(end) * analysis::row_scale(unit));
        };
        return from == 0 ? "under " + shown(to + 1) : fmt::format("{} to {}", shown(from), shown(to + 1));
    }
    if (from == to) {
        return fmt::format("{}", from);
    }
    return to == analysis::largest_flow && 2 * from <= to ? fmt::format("{}+", from) : fmt::format("{}-{}", from, to);
}

void print_load(terminal_text& out, const analysis::survey& found) {
    const analysis::flow_load& load = found.load;
    if (std::isfinite(found.connections.value)) {
        out.line("", out.with_error(found.connections, with_commas) + " TCP connections");
    }
    if (std::isfinite(load.new_per_second.value)) {
        out.line("", out.with_error(load.new_per_second, as_decimal) + " new flows a second");
    }
    if (std::isfinite(load.concurrent_peak.value)) {
        out.line("At once",
                 fmt::format("mean {}, peak {} flows{}", out.with_error(load.concurrent_mean, as_decimal),
                             out.with_error(load.concurrent_peak, with_commas),
                             found.times_are_lower_bounds() ? "; lower bounds, as not every packet was sampled" : ""));
    }
}

void print_groups(terminal_text& out, const analysis::answer& found) {
    if (found.groups.empty()) {
        return;
    }
    const size_formats sizes(found.estimate.options.unit);
    const bool connections = std::isfinite(found.connections.value);
    terminal_text::table rows{{*found.by, "flows", connections ? "connections" : "", "mean" + sizes.suffix, "median",
                               "99%", "of packets", "of bytes"}};
    for (const analysis::flow_group& group : found.groups) {
        const analysis::size_estimate& of = group.found.estimate;
        rows.push_back({text::printable(group.key) + (group.name.empty() ? "" : " " + group.name),
                        out.with_error(of.flows, with_commas),
                        connections ? out.with_error(group.found.connections, with_commas) : "",
                        out.with_error(of.mean_size, sizes.mean), out.with_error(quantile_of(of, 0.5), sizes.quantile),
                        out.with_error(quantile_of(of, 0.99), sizes.quantile),
                        out.with_error(group.packet_share, as_percent), out.with_error(group.byte_share, as_percent)});
    }
    out.print_table(rows, "<>>>>>>>");
}

void print_top_flows(terminal_text& out, const analysis::answer& found) {
    if (!found.top_flows) {
        return;
    }
    terminal_text::table rows{{"top flows, from", "to", "", "packets", "", "bytes", "", "start seen"}};
    for (const analysis::top_flow& flow : *found.top_flows) {
        const auto end = [&](const std::string& address, std::uint16_t port) {
            return fmt::format("{}:{}", flow.key.ipv6() ? '[' + address + ']' : address, port);
        };
        rows.push_back({end(flow.src(), flow.key.sport()), end(flow.dst(), flow.key.dport()),
                        flow.protocol == bins::protocol::udp ? "UDP" : "TCP", with_commas(flow.packets.value),
                        out.error_of(flow.packets, with_commas), with_commas(flow.bytes.value),
                        out.error_of(flow.bytes, with_commas), flow.start_seen ? "yes" : "no"});
    }
    out.print_table(rows, "<<<><><<");
}

void print_comparison(terminal_text& out, const analysis::answer& found) {
    if (!found.against) {
        return;
    }
    const auto& [label, other, differences] = *found.against;
    out.blank_line();
    out.line("Against",
             fmt::format("{}: {} flows in {}, {} to {}", text::printable(label),
                         out.with_error(other.estimate.flows, with_commas), counted(other.totals.bins, "bin"),
                         text::format_time(other.start), text::format_time(other.end)));
    const std::size_t marks = found.against->marks();
    out.line("", marks == 0 ? "no difference is beyond chance"
                            : fmt::format("{} beyond chance, marked *", counted(marks, "difference")));
    out.line("", "with so many figures, a change must be well beyond its own error to count");
    const size_formats sizes(found.estimate.options.unit);
    terminal_text::table rows{{"", "now", "against", "change", ""}};
    for (const analysis::difference& next : differences) {
        if (next.figure != analysis::compared_figure::ccdf || next.marked) {
            const auto [name, format] = words_of_figure(next, sizes);
            rows.push_back({name, out.with_error(next.now, format), out.with_error(next.against, format),
                            (next.change.value > 0 ? "+" : "") + out.with_error(next.change, format),
                            next.marked ? "*" : ""});
        }
    }
    out.print_table(rows, "<>>><");
}

}  // namespace flowcensus::report
