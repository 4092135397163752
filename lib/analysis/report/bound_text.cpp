#include "analysis/report/study_report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "analysis/report/magnitude.hpp"

namespace flowcensus::report {
namespace {

/// Every size when there are few, and otherwise 1, 2, 3, 5, 10, 20, 30, 50... and the last.
std::vector<std::size_t> sizes_to_show(std::size_t max_size) {
    std::vector<std::size_t> sizes;
    for (std::size_t size = 1, decade = 1; size <= max_size; ++size) {
        decade *= size == 10 * decade ? 10 : 1;
        const bool round = size % decade == 0 && (size / decade <= 3 || size / decade == 5);
        if (max_size <= 20 || round || size == max_size) {
            sizes.push_back(size);
        }
    }
    return sizes;
}

std::string rates_table(const analysis::bound_study& study) {
    const auto& target = study.request.target_stddev;
    std::string out = fmt::format("{:<16}{:>11}{:>11}{:>11}{:>11}{}\n", "method", "p_f", "p_p", "PPR", "ESR",
                                  target ? fmt::format("   flows for sd {:g}", *target) : "");
    for (const analysis::method_bound& row : study.methods) {
        out += fmt::format("{:<16}{:>11.4g}{:>11.4g}{:>11.4g}{:>11.4g}{}\n", bins::traits_of(row.id).name,
                           row.rates.p_f, row.rates.p_p, row.ppr, row.esr,
                           row.log10_flows_needed ? "   " + magnitude(*row.log10_flows_needed) : "");
    }
    for (const analysis::infeasible_method& method : study.infeasible) {
        out += fmt::format("{:<16}{}\n", bins::traits_of(method.id).name, method.why);
    }
    return out;
}

std::string stddev_table(const analysis::bound_study& study) {
    const auto cell = [](const analysis::method_bound& row, std::string_view content) {
        return fmt::format(" {:>{}}", content, std::max<std::size_t>(10, bins::traits_of(row.id).name.size()));
    };
    std::string out = fmt::format("Least standard deviation of each share, from {:g} flow{}:\n{:>5} {:>9}",
                                  study.request.flows, study.request.flows == 1 ? "" : "s", "size", "share");
    for (const analysis::method_bound& row : study.methods) {
        out += cell(row, bins::traits_of(row.id).name);
    }
    for (const std::size_t size : sizes_to_show(study.theta.size())) {
        out += fmt::format("\n{:>5} {:>9.3g}", size, study.theta[size - 1]);
        for (const analysis::method_bound& row : study.methods) {
            out += cell(row, magnitude(row.log10_stddev[size - 1]));
        }
    }
    return out + '\n';
}

std::string gain_table(const analysis::bound_study& study) {
    std::string rows;
    for (const analysis::method_bound& row : study.methods) {
        if (const auto& gain = row.gain; gain && row.rates.p_p < 1) {
            const auto size = [](std::optional<double> packets) {
                return packets ? fmt::format("{:.0f}", *packets) : "-";
            };
            rows +=
                fmt::format("{:<16}{:<10}{:>14}{:>16.4g}{:>10.4g}{:>15}{:>14}\n", bins::traits_of(row.id).name,
                            bins::traits_of(gain->without).name, magnitude(gain->log10_stddev_gain.front()),
                            gain->packet_gain, 1 / row.rates.p_p, size(gain->size_for_half), size(gain->size_for_90));
        }
    }
    if (rows.empty()) {
        return rows;
    }
    return fmt::format("\nGain from sequence numbers:\n{:<16}{:<10}{:>14}{:>16}{:>10}{:>15}{:>14}\n{}", "method",
                       "over", "sd(1) ratio", "packets/sample", "at most", "size for half", "size for 90%", rows);
}

std::string curve_summary(const analysis::bound_study& study) {
    if (!study.curve) {
        return "";
    }
    const auto point = [](const analysis::curve_point& at) {
        return fmt::format("p_f = {:.4g}, p_p = {:.4g}{}", at.rates.p_f, at.rates.p_p,
                           at.rates.p_p == 1 ? ", which is flow sampling" : "");
    };
    return fmt::format("\nBest ds point at this cost: {}.\nFor size 1 alone: {}.\n", point(study.curve->best),
                       point(study.curve->best_for_size_1));
}

std::string matrix_text(std::string_view method, std::string_view title, const analysis::log_matrix& matrix) {
    std::string out = fmt::format("\n{}: {}\n", method, title);
    for (const auto& row : matrix) {
        for (const analysis::signed_log entry : row) {
            const char* sign = entry.negative && !entry.zero() ? "-" : "";
            out += fmt::format(" {:>13}", sign + magnitude(entry.log / std::numbers::ln10, 6));
        }
        out += '\n';
    }
    return out;
}

}  // namespace

std::string settings_in_words(bins::method id, const bins::rates& rates) {
    const bins::method_traits& method = bins::traits_of(id == bins::method::fs ? bins::method::ds : id);
    std::vector<std::string> settings;
    if (method.id != bins::method::ds) {
        settings.push_back(fmt::format("sampling.method={}", method.name));
    }
    if (method.takes_p_f) {
        settings.push_back(fmt::format("sampling.p_f={:.4g}", rates.p_f));
    }
    if (method.takes_p_p) {
        settings.push_back(fmt::format("sampling.p_p={:.4g}", rates.p_p));
    }
    const bool infers = rates.p_p < 1 || method.follows == bins::follower::fin;
    if (infers && bins::rates_in_force(id, {.audit = 1}).audit != 0) {
        settings.emplace_back("sampling.audit=0.1");
    }
    return fmt::format("{} and {}", fmt::join(settings.begin(), settings.end() - 1, ", "), settings.back());
}

/// The best point of Dual Sampling at equal ESR is flow sampling, and the prefilter makes its PPR the same as its ESR.
std::string bound_advice(const analysis::bound_study& study) {
    const auto ds = std::ranges::find(study.methods, bins::method::ds, &analysis::method_bound::id);
    const analysis::method_bound& row = ds != study.methods.end() ? *ds : study.methods.front();
    const auto& budget = study.request.budget;
    const bool fin_listed =
        std::ranges::count(study.methods, bins::method::ps_syn_fin_seq, &analysis::method_bound::id) != 0;
    return fmt::format(
        "Take {}, which is flow sampling: it infers nothing and costs {}{}.",
        settings_in_words(bins::method::ds, {budget ? budget->rate : std::min(row.esr, 1.0), 1}),
        budget ? "that rate" : fmt::format("the ESR of {} above", bins::traits_of(row.id).name),
        fin_listed ? ", while ps-syn-fin-seq meets its bound only if every flow ends in a FIN and is inferred exactly"
                   : "");
}

std::string bound_text(const analysis::bound_study& study) {
    std::string out = fmt::format("Sizes 1 to {}, mean {:.5g}.", study.theta.size(), study.mean_size);
    if (const auto& budget = study.request.budget) {
        out += fmt::format(" Each method at {} {:g}.", budget->kind == analysis::cost_kind::ppr ? "PPR" : "ESR",
                           budget->rate);
    }
    out += "\n\n" + rates_table(study) + '\n' + stddev_table(study) + gain_table(study) + curve_summary(study);
    for (const analysis::method_bound& row : study.methods) {
        if (row.matrices) {
            const std::string_view name = bins::traits_of(row.id).name;
            out += matrix_text(name, "sampling matrix (rows: seen with size 0 to W; columns: true size 1 to W)",
                               row.matrices->sampling);
            out += matrix_text(name, "inverse of that matrix without its first row", row.matrices->inverse);
            out += matrix_text(name, "Fisher information of one flow", row.matrices->fisher);
        }
    }
    return out + '\n' + bound_advice(study) + '\n';
}

}  // namespace flowcensus::report
