#include "lab/compare/compare_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "analysis/report/magnitude.hpp"
#include "analysis/report/study_report.hpp"
#include "analysis/theory/bound.hpp"

namespace flowcensus::compare {
namespace {

std::string relative_error(std::optional<double> share) {
    return share ? fmt::format("{:.{}f}%", 100 * *share, *share < 0.1 ? 1 : 0) : "-";
}

std::string accuracy_table(const case_study& study) {
    std::string out = fmt::format("{:<20}{:>10}{:>13}{:>9}{:>13}{:>11}{:>16}{:>8}{:>8}\n", "Error", "CCDF gap",
                                  "gap of mean", "WMRE", "sd, size 1", "bound", "variance/bound", "mean", "tail");
    for (const method_result& row : study.methods) {
        const std::string bound =
            row.rates ? report::magnitude(analysis::log10_stddev(row.variance_bounds.front(), 1)) : "";
        const char* mark = row.why_not.empty() ? "" : " *";
        if (const auto& accuracy = row.accuracy; accuracy && status_of(row) != "hopeless") {
            const auto& ratio = accuracy->variance_ratio;
            out += fmt::format("{:<20}{:>10.4f}{:>13.4f}{:>9.3f}{:>13}{:>11}{:>16}{:>8}{:>8}{}\n", label_of(row),
                               accuracy->ccdf_gap, accuracy->ccdf_gap_of_mean, accuracy->wmre,
                               accuracy->stddev.empty() ? "-" : fmt::format("{:.3g}", accuracy->stddev.front()), bound,
                               ratio ? fmt::format("{:.3g}", *ratio) : "-", relative_error(accuracy->mean_error),
                               relative_error(accuracy->tail_error), mark);
        } else {
            out += fmt::format("{:<20}{:>10}{:>46}{:>34}\n", label_of(row), status_of(row), bound, mark);
        }
    }
    return out;
}

std::string cost_table(const case_study& study) {
    std::string out = fmt::format("{:<20}{:>10}{:>10}{:>10}{:>10}{:>13}{:>13}{:>10}\n", "Cost", "p_f", "p_p", "PPR",
                                  "ESR", "SRAM/packet", "DRAM/packet", "flows");
    for (const method_result& row : study.methods) {
        if (row.rates && row.counts == packet_counts::held) {
            out += fmt::format(
                "Held flows add {:.3g} accesses a packet to ds, to tables of their own outside the budget.\n",
                row.cost.held_accesses);
        } else if (row.rates && row.counts != packet_counts::exact) {
            out += fmt::format("{:<20}{:>10.3g}{:>10.3g}{:>10.3g}{:>10.3g}{:>13.3g}{:>13.3g}{:>10.0f}\n",
                               bins::traits_of(row.id).name, row.rates->p_f, row.rates->p_p, row.cost.ppr, row.cost.esr,
                               row.cost.sram_accesses, row.cost.dram_accesses, row.cost.sampled_flows);
        }
    }
    return out;
}

}  // namespace

std::string label_of(const method_result& row) {
    std::string name(bins::traits_of(row.id).name);
    if (row.id != bins::method::ds) {
        return name;
    }
    if (row.counts == packet_counts::held) {
        return name + ", held flows";
    }
    return name + (row.counts == packet_counts::exact ? ", true count" : ", inferred count");
}

std::string_view status_of(const method_result& row) {
    if (!row.rates) {
        return "infeasible";
    }
    if (!row.accuracy || row.accuracy->ccdf_gap > hopeless_gap) {
        return "hopeless";
    }
    return row.accuracy->hopeless_from ? "partial" : "ok";
}

std::string compare_advice(const case_study& study) {
    // Inference can do worse on other traffic, and ten runs are noisy, so it has to win clearly.
    const auto score = [](const method_result& row) {
        const bool infers = bins::traits_of(row.id).uses_seq && (row.rates->p_p < 1 || row.id != bins::method::ds);
        return row.accuracy->ccdf_gap * (infers ? 1.25 : 1);
    };
    const method_result* best = nullptr;
    for (const method_result& row : study.methods) {
        const bool usable = status_of(row) == "ok" && row.counts != packet_counts::exact;
        best = usable && (best == nullptr || score(row) < score(*best)) ? &row : best;
    }
    if (best == nullptr) {
        return fmt::format("None of these gave a whole estimate: take flow sampling, with {}, and more traffic.",
                           report::settings_in_words(bins::method::ds, {study.budget.rate, 1}));
    }
    return fmt::format("Take {}: no usable method here did clearly better than {}, with its CCDF gap of {:.4f}.",
                       report::settings_in_words(best->id, *best->rates), bins::traits_of(best->id).name,
                       best->accuracy->ccdf_gap);
}

std::string compare_text(const case_study& study) {
    std::string out = fmt::format(
        "{} flows of {} packets, mean size {:.4g}.\nEach method at {} {:g}, over {} seed{}, with {} inference.\n\n",
        study.flows, study.packets, study.mean_size, study.budget.kind == analysis::cost_kind::ppr ? "PPR" : "ESR",
        study.budget.rate, study.repeats, study.repeats == 1 ? "" : "s", study.inference);
    out += accuracy_table(study) + '\n' + cost_table(study);
    out += fmt::format(
        "\nCCDF gap is a run's largest error at any size. In the gap of the mean estimate, noise fades and bias "
        "stays.\n"
        "WMRE is the weighted mean relative error. Variance and its Cramér-Rao bound are summed over sizes 1 to {}.\n"
        "Mean and tail are the typical (RMS) relative errors of the mean size, and of the share of flows of {} or "
        "more.\n",
        variance_sizes, study.tail_size);
    std::string reasons;
    for (const method_result& row : study.methods) {
        if (!row.why_not.empty()) {
            reasons += fmt::format("* {}: {}\n", label_of(row), row.why_not);
        }
    }
    return out + (reasons.empty() ? "" : '\n' + reasons) + '\n' + compare_advice(study) + '\n';
}

}  // namespace flowcensus::compare
