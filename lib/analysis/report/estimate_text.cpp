#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "analysis/report/estimate_report.hpp"
#include "base/text/text_file.hpp"
#include "base/text/utc_time.hpp"

namespace flowcensus::report {
namespace {

std::string with_commas(double count) {
    std::string digits = fmt::format("{:.0f}", std::abs(count));
    for (std::size_t at = digits.size(); at > 3; at -= 3) {
        digits.insert(at - 3, 1, ',');
    }
    return fmt::format("{}{}", count <= -0.5 ? "-" : "", digits);
}

/// Two decimals, or as many more as it takes to show a small share.
std::string as_percent(double share) {
    const double percent = 100 * share;
    if (std::abs(percent) < 1e-9) {
        return "0%";
    }
    const int decimals = std::clamp(1 - static_cast<int>(std::floor(std::log10(std::abs(percent)))), 2, 7);
    return fmt::format("{:.{}f}%", percent, decimals);
}

std::string as_decimal(double size) {
    return std::abs(size) >= 1000 ? with_commas(size) : fmt::format("{:.2f}", size);
}

/// In whole packets, where an error of 0.25 must not pass for none.
std::string as_whole(double size) {
    return size < 10 && size != std::floor(size) ? fmt::format("{:.1f}", size) : with_commas(size);
}

std::string counted(std::uint64_t count, std::string_view noun) {
    return fmt::format("{} {}{}", with_commas(static_cast<double>(count)), noun, count == 1 ? "" : "s");
}

std::string span_text(analysis::rate_span span) {
    return span.lowest == span.highest ? fmt::format("{:.4g}", span.lowest)
                                       : fmt::format("{:.4g} to {:.4g}", span.lowest, span.highest);
}

/// Columns, not bytes.
std::size_t width_on_screen(std::string_view text) {
    return std::count_if(text.begin(), text.end(), [](char byte) { return (byte & 0xC0) != 0x80; });
}

class estimate_printer {
public:
    estimate_printer(const analysis::survey& found, bool unicode)
        : found_(found),
          estimate_(found.estimate),
          truth_(found.truth ? &*found.truth : nullptr),
          unicode_(unicode),
          unit_(analysis::size_unit_names[static_cast<std::size_t>(found.estimate.options.unit)]) {}

    std::string print() {
        print_input();
        print_headline();
        print_audit();
        print_calibration();
        print_buckets();
        print_largest();
        print_series();
        if (estimate_.has_distribution) {
            out_ += showed_error_ ? fmt::format("\n{} gives a 95% interval.\n", plus_minus())
                                  : "\nThere is no sampling error in these figures.\n";
        }
        return std::move(out_);
    }

private:
    using table = std::vector<std::vector<std::string>>;
    using formatter = std::string (*)(double);

    [[nodiscard]] std::string_view plus_minus() const { return unicode_ ? "±" : "+-"; }

    std::string error_of(analysis::measured figure, formatter format) {
        const bool shown = figure.error > 0 && std::isfinite(figure.error);
        showed_error_ = showed_error_ || shown;
        return shown ? fmt::format("{} {}", plus_minus(), format(analysis::z_95 * figure.error)) : "";
    }

    std::string with_error(analysis::measured figure, formatter format) {
        if (!std::isfinite(figure.value)) {
            return "unknown";
        }
        const std::string error = error_of(figure, format);
        return format(figure.value) + (error.empty() ? "" : " " + error);
    }

    void line(std::string_view label, const std::string& text) { out_ += fmt::format("{:<11}{}\n", label, text); }

    /// `sides` has '<' or '>' for each column. A column with nothing in it takes no room.
    void print_table(const table& rows, std::string_view sides) {
        std::vector<std::size_t> widths(sides.size());
        for (const auto& row : rows) {
            for (std::size_t i = 0; i < row.size(); ++i) {
                widths[i] = std::max(widths[i], width_on_screen(row[i]));
            }
        }
        out_ += '\n';
        for (const auto& row : rows) {
            for (std::size_t i = 0; i < row.size(); ++i) {
                const std::string padding(widths[i] - width_on_screen(row[i]), ' ');
                if (widths[i] != 0) {
                    out_ += sides[i] == '>' ? fmt::format("{}{}{}", i == 0 ? "" : "  ", padding, row[i])
                                            : fmt::format(" {}{}", row[i], padding);
                }
            }
            out_.resize(out_.find_last_not_of(' ') + 1);
            out_ += '\n';
        }
    }

    [[nodiscard]] std::string bar(double length) const {
        constexpr std::array<std::string_view, 8> eighths{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"};
        constexpr double columns = 20;
        const auto steps = static_cast<std::size_t>(std::lround(std::clamp(length, 0.0, 1.0) * columns * 8));
        if (!unicode_) {
            return fmt::format(" {:#<{}}", "", (steps + 4) / 8);
        }
        std::string drawn = " ";
        for (std::size_t i = 0; i < steps / 8; ++i) {
            drawn += "█";
        }
        return drawn += eighths[steps % 8];
    }

    void print_input() {
        const std::string probes = found_.probes.size() == 1
                                       ? fmt::format("probe {}", text::printable(*found_.probes.begin()))
                                       : counted(found_.probes.size(), "probe");
        line("Input", fmt::format("{} from {}", counted(found_.totals.bins, "bin"), probes));
        line("Time", fmt::format("{} to {}", text::format_time(found_.start), text::format_time(found_.end)));
        std::string methods;
        for (const bins::method method : found_.methods) {
            methods += fmt::format("{}, ", bins::traits_of(method).name);
        }
        line("Sampling",
             fmt::format("{}p_f {}, p_p {}; estimator {}", methods, span_text(found_.p_f), span_text(found_.p_p),
                         analysis::estimator_names[static_cast<std::size_t>(estimate_.options.estimator)]));
        const bins::counters& seen = found_.totals.counters;
        if (const auto tcp = static_cast<double>(seen.tcp); tcp > 0) {
            line("Cost", fmt::format("of {}, {} processed (PPR), {} recorded (ESR)", counted(seen.tcp, "TCP packet"),
                                     as_percent(static_cast<double>(seen.processed) / tcp),
                                     as_percent(static_cast<double>(seen.recorded) / tcp)));
            line("", fmt::format("{} SRAM and {} DRAM accesses",
                                 with_commas(static_cast<double>(found_.totals.memory.sram_accesses)),
                                 with_commas(static_cast<double>(found_.totals.memory.dram_accesses))));
        }
    }

    void print_headline() {
        out_ += '\n';
        line("Flows", fmt::format("{}, of which {} were sampled", with_error(estimate_.flows, with_commas),
                                  with_commas(static_cast<double>(estimate_.sampled_flows))));
        if (std::isfinite(estimate_.mean_size.value)) {
            line("Mean size",
                 fmt::format("{} {}{}", with_error(estimate_.mean_size, as_decimal), unit_,
                             truth_ != nullptr ? fmt::format(" (truth {})", as_decimal(truth_->mean())) : ""));
        }
        std::string quantiles;
        for (const auto& [level, size] : estimate_.quantiles) {
            quantiles +=
                fmt::format("{}{:g}%: {}", quantiles.empty() ? "" : "   ", 100 * level, with_error(size, as_whole));
        }
        if (!quantiles.empty()) {
            line("Quantiles", quantiles);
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

    static std::string range_text(const analysis::share_row& row) {
        if (row.from == row.to) {
            return fmt::format("{}", row.from);
        }
        const bool open = row.to == analysis::largest_flow && 2 * row.from <= row.to;
        return open ? fmt::format("{}+", row.from) : fmt::format("{}-{}", row.from, row.to);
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
        table rows{{std::string(unit_), "share", "", truth_ != nullptr ? "truth" : "", "or larger", "", ""}};
        for (const analysis::share_row& row : buckets) {
            rows.push_back({range_text(row), as_percent(row.theta.value), error_of(row.theta, as_percent),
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
        const bool bytes = estimate_.options.unit == analysis::size_unit::bytes;
        table rows{{"period", "flows", "mean size", "median", bytes ? "no data" : "one packet"}};
        for (const analysis::period& period : found_.series) {
            const analysis::size_estimate& of = period.estimate;
            rows.push_back({text::format_time(period.start), with_error(of.flows, with_commas),
                            with_error(of.mean_size, as_decimal), with_error(median_of(of), as_whole),
                            with_error(smallest_share_of(of), as_percent)});
        }
        print_table(rows, ">>>>>");
    }

    const analysis::survey& found_;
    const analysis::size_estimate& estimate_;
    const analysis::distribution* truth_;
    bool unicode_;
    std::string_view unit_;
    bool showed_error_ = false;
    std::string out_;
};

}  // namespace

std::string estimate_text(const analysis::survey& found, bool unicode) {
    return estimate_printer(found, unicode).print();
}

}  // namespace flowcensus::report
