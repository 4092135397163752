#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "analysis/report/estimate_report.hpp"
#include "analysis/report/query_text.hpp"
#include "analysis/report/terminal.hpp"
#include "base/text/text_file.hpp"
#include "base/text/utc_time.hpp"

namespace flowcensus::report {
namespace {

std::string span_text(analysis::rate_span span) {
    return span.lowest == span.highest ? fmt::format("{:.4g}", span.lowest)
                                       : fmt::format("{:.4g} to {:.4g}", span.lowest, span.highest);
}

class estimate_printer : terminal_text {
public:
    estimate_printer(const analysis::answer& found, bool unicode)
        : terminal_text(unicode),
          found_(found),
          estimate_(found.estimate),
          truth_(found.truth ? &*found.truth : nullptr),
          sizes_(found.estimate.options.unit) {}

    std::string print() {
        print_coverage();
        print_input();
        print_headline();
        print_protocols();
        print_audit();
        print_calibration();
        print_buckets();
        print_largest();
        print_top_flows(*this, found_);
        print_groups(*this, found_);
        print_series();
        print_comparison(*this, found_);
        return finish();
    }

private:
    void print_coverage() {
        const analysis::link_coverage& coverage = estimate_.coverage;
        if (!coverage.packets) {
            return;
        }
        const analysis::covered_share& packets = *coverage.packets;
        const auto& bytes = coverage.bytes;
        constexpr std::array<std::string_view, 3> protocols{"TCP", "UDP", "TCP and UDP"};
        line("Coverage",
             fmt::format("{} flows hold {} of the link's {} packets{}",
                         found_.filter ? "before the filter, the" : "these", with_error(packets.described, as_percent),
                         protocols[static_cast<std::size_t>(found_.scope.protocols)],
                         bytes ? fmt::format(" and {} of their bytes", with_error(bytes->described, as_percent)) : ""));
        const auto shares = [&](double of_packets, double of_bytes) {
            return fmt::format("{} of packets{}", as_percent(of_packets),
                               bytes ? fmt::format(" and {} of bytes", as_percent(of_bytes)) : "");
        };
        const analysis::covered_share in_bytes = bytes.value_or(analysis::covered_share{});
        for (std::size_t why = 0; why < packets.left_out.size(); ++why) {
            if (packets.left_out[why] + in_bytes.left_out[why] > 1e-9) {
                line("", fmt::format("left out: {} {}", shares(packets.left_out[why], in_bytes.left_out[why]),
                                     words_for(static_cast<analysis::cause>(why), coverage)));
            }
        }
        if (coverage.open_flows >= 0.5) {
            line("",
                 fmt::format("still open at the newest bin: {}, with {}",
                             counted(std::llround(coverage.open_flows), "flow"), shares(packets.open, in_bytes.open)));
        }
        blank_line();
    }

    void print_protocols() {
        if (!found_.protocols) {
            return;
        }
        const auto& [tcp, udp, early_flows] = *found_.protocols;
        const auto percent = [&](double share) { return with_error({share}, as_percent); };
        line("UDP",
             fmt::format("{} of TCP and UDP flows, {} of packets and {} of bytes{}",
                         with_error(udp.flow_share, as_percent), percent(udp.packet_share), percent(udp.byte_share),
                         found_.scope.has(bins::protocol::udp) ? "" : "; see --protocol udp"));
        if (early_flows.value > 0) {
            line("", fmt::format("{} UDP flows began within the first timeout, and may have begun earlier",
                                 with_error(early_flows, with_commas)));
        }
    }

    [[nodiscard]] bool timed() const { return sizes_.unit == analysis::size_unit::seconds; }

    [[nodiscard]] std::string_view note_on_mean() const {
        if (timed() && found_.times_are_lower_bounds()) {
            return "; durations are lower bounds, as not every packet was sampled";
        }
        if (estimate_.mean_from_totals) {
            return ", from the link's totals, if no large flow began before the capture";
        }
        return estimate_.thin_tail ? "; the tail is thinly sampled" : "";
    }

    void print_input() {
        const std::string probes = found_.probes.size() == 1
                                       ? fmt::format("probe {}", text::printable(*found_.probes.begin()))
                                       : counted(found_.probes.size(), "probe");
        line("Input", fmt::format("{} from {}", counted(found_.totals.bins, "bin"), probes));
        line("Time", fmt::format("{} to {}", text::format_time(found_.start), text::format_time(found_.end)));
        if (found_.filter) {
            line("Filter", text::printable(*found_.filter));
        }
        std::string methods;
        for (const bins::method method : found_.methods) {
            methods += fmt::format("{}, ", bins::traits_of(method).name);
        }
        line("Sampling", fmt::format("{}p_f {}, p_p {}{}; estimator {}", methods, span_text(found_.p_f),
                                     span_text(found_.p_p), estimate_.uses_held ? ", and held flows" : "",
                                     analysis::estimator_names[static_cast<std::size_t>(estimate_.options.estimator)]));
        if (found_.revisions.applied + found_.revisions.passed_over + found_.revisions.broken != 0) {
            line("Revisions",
                 fmt::format("{} applied, {} passed over", with_commas(static_cast<double>(found_.revisions.applied)),
                             with_commas(static_cast<double>(found_.revisions.passed_over + found_.revisions.broken))));
        }
        const bins::counters& seen = found_.totals.counters;
        if (const auto tcp = static_cast<double>(seen.tcp); tcp > 0 && found_.scope.has(bins::protocol::tcp)) {
            line("Cost", fmt::format("of {}, {} processed (PPR), {} recorded (ESR)", counted(seen.tcp, "TCP packet"),
                                     as_percent(static_cast<double>(seen.processed) / tcp),
                                     as_percent(static_cast<double>(seen.recorded) / tcp)));
            line("", fmt::format("{} SRAM and {} DRAM accesses{}",
                                 with_commas(static_cast<double>(found_.totals.memory.sram_accesses)),
                                 with_commas(static_cast<double>(found_.totals.memory.dram_accesses)),
                                 found_.totals.held_accesses != 0
                                     ? fmt::format(", and {} more for held flows",
                                                   with_commas(static_cast<double>(found_.totals.held_accesses)))
                                     : ""));
        }
    }

    void print_headline() {
        blank_line();
        line("Flows", fmt::format("{}, of which {} were sampled", with_error(estimate_.flows, with_commas),
                                  with_commas(static_cast<double>(estimate_.sampled_flows))));
        print_load(*this, found_);
        if (std::isfinite(estimate_.mean_size.value)) {
            line(timed() ? "Duration" : "Mean size",
                 fmt::format(
                     "{}{}{}{}{}", timed() ? "mean " : "", with_error(estimate_.mean_size, sizes_.mean), sizes_.suffix,
                     truth_ != nullptr ? fmt::format(" (truth {})", as_decimal(truth_->mean())) : "", note_on_mean()));
        }
        std::string quantiles;
        for (const auto& [level, size] : estimate_.quantiles) {
            quantiles += fmt::format("{}{:g}%: {}", quantiles.empty() ? "" : "   ", 100 * level,
                                     with_error(size, sizes_.quantile));
        }
        if (!quantiles.empty()) {
            line("Quantiles", quantiles + (estimate_.thin_tail ? "   (thin tail)" : ""));
        }
        if (found_.methods.contains(bins::method::ps_syn_fin_seq)) {
            line("No FIN", as_percent(found_.no_fin_share) + " of flows");
        }
    }

    void print_audit() {
        const analysis::inference_bias& bias = estimate_.bias;
        if (bias.audit_flows == 0) {
            return;
        }
        line("Audit",
             fmt::format("{} counted exactly; inference had {:.0f}% of them right", counted(bias.audit_flows, "flow"),
                         100 * static_cast<double>(bias.exact_flows) / static_cast<double>(bias.audit_flows)));
        print_removed(bias.removed);
    }

    void print_calibration() {
        if (estimate_.calibration) {
            line("Calibrated", "by how many packets of each flow were sampled");
            print_removed(*estimate_.calibration);
        }
    }

    void print_removed(const analysis::removed_bias& bias) {
        line("", fmt::format("bias removed from the mean: {} packets", with_error(bias.mean_size, as_decimal)));
        line("", fmt::format("from the CCDF, most at size {}: {}", bias.ccdf_size, with_error(bias.ccdf, as_percent)));
    }

    void print_buckets() {
        if (estimate_.buckets.empty()) {
            return;
        }
        std::vector<analysis::share_row> buckets = estimate_.buckets;
        // A true flow that is larger than any sampled must still show.
        while (truth_ != nullptr && buckets.back().to < truth_->largest()) {
            buckets.push_back({buckets.back().to + 1, 2 * buckets.back().to + 1, {}, {}});
        }
        double tallest = 1e-9;
        for (const analysis::share_row& row : buckets) {
            tallest = std::max(tallest, row.theta.value);
        }
        table rows{{timed() ? "duration" : sizes_.suffix.substr(1), "share", "", truth_ != nullptr ? "truth" : "",
                    timed() ? "or longer" : "or larger", "", ""}};
        for (const analysis::share_row& row : buckets) {
            rows.push_back({sizes_.range(row.from, row.to), as_percent(row.theta.value),
                            error_of(row.theta, as_percent),
                            truth_ != nullptr ? as_percent(true_share(*truth_, row)) : "", as_percent(row.ccdf.value),
                            error_of(row.ccdf, as_percent), bar(row.theta.value / tallest)});
        }
        print_table(rows, ">><>><<");
    }

    void print_largest() {
        if (estimate_.largest.empty()) {
            return;
        }
        table rows{{"largest flows", "least packets", "share of packets", "share of bytes"}};
        for (const analysis::largest_flows& top : estimate_.largest) {
            rows.push_back({fmt::format("{:g}%", 100 * top.flow_share), with_error(top.min_packets, as_whole),
                            with_error(top.packet_share, as_percent), with_error(top.byte_share, as_percent)});
        }
        print_table(rows, ">>>>");
    }

    void print_series() {
        if (found_.series.empty()) {
            return;
        }
        constexpr std::array smallest{"one packet", "no data", "under 1 ms"};
        table rows{{"period", "flows", timed() ? "mean" : "mean size", "median",
                    smallest.at(static_cast<std::size_t>(sizes_.unit)), "coverage", "new a second", "at once", "peak"}};
        for (const analysis::period& period : found_.series) {
            const analysis::size_estimate& of = period.estimate;
            rows.push_back({text::format_time(period.start), with_error(of.flows, with_commas),
                            with_error(of.mean_size, sizes_.mean), with_error(quantile_of(of, 0.5), sizes_.quantile),
                            with_error(smallest_share_of(of), as_percent),
                            with_error(packets_covered_by(of), as_percent),
                            with_error(period.load.new_per_second, as_decimal),
                            with_error(period.load.concurrent_mean, as_decimal),
                            with_error(period.load.concurrent_peak, with_commas)});
        }
        print_table(rows, ">>>>>>>>>");
    }

    const analysis::answer& found_;
    const analysis::size_estimate& estimate_;
    const analysis::distribution* truth_;
    size_formats sizes_;
};

}  // namespace

std::string estimate_text(const analysis::answer& found, bool unicode) {
    return estimate_printer(found, unicode).print();
}

}  // namespace flowcensus::report
