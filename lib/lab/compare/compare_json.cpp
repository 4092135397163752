#include <array>

#include "analysis/report/study_document.hpp"
#include "analysis/theory/bound.hpp"
#include "lab/compare/compare_text.hpp"

namespace flowcensus::compare {
namespace {

using report::or_null;
using report::study_document;

study_document result_document(const method_result& row) {
    constexpr std::array<const char*, 4> counts{"none", "inferred", "true", "held"};
    study_document method{{"method", bins::traits_of(row.id).name},
                          {"packet_counts", counts.at(static_cast<std::size_t>(row.counts))},
                          {"label", label_of(row)},
                          {"status", status_of(row)}};
    if (!row.why_not.empty()) {
        method["reason"] = row.why_not;
    }
    if (row.rates) {
        method.update({{"p_f", row.rates->p_f},
                       {"p_p", row.rates->p_p},
                       {"ppr", row.cost.ppr},
                       {"esr", row.cost.esr},
                       {"sram_accesses_per_packet", row.cost.sram_accesses},
                       {"dram_accesses_per_packet", row.cost.dram_accesses},
                       {"held_accesses_per_packet", row.cost.held_accesses},
                       {"sampled_flows", row.cost.sampled_flows}});
        for (const analysis::signed_log bound : row.variance_bounds) {
            method["log10_stddev_bound"].push_back(analysis::log10_stddev(bound, 1));
        }
    }
    if (const auto& accuracy = row.accuracy) {
        method.update({{"runs", row.runs},
                       {"hopeless_from", or_null(accuracy->hopeless_from)},
                       {"ccdf_gap", accuracy->ccdf_gap},
                       {"ccdf_gap_of_mean", accuracy->ccdf_gap_of_mean},
                       {"wmre", accuracy->wmre},
                       {"mean_error", accuracy->mean_error},
                       {"tail_error", or_null(accuracy->tail_error)},
                       {"variance_ratio", or_null(accuracy->variance_ratio)},
                       {"ccdf", accuracy->first_ccdf},
                       {"mean_ccdf", accuracy->mean_ccdf},
                       {"stddev", accuracy->stddev}});
    }
    return method;
}

}  // namespace

std::string compare_json(const case_study& study) {
    study_document document{{"captures", study.captures},
                            {"normalise", analysis::cost_kind_names.at(static_cast<std::size_t>(study.budget.kind))},
                            {"rate", study.budget.rate},
                            {"repeats", study.repeats},
                            {"seed", study.seed},
                            {"inference", study.inference},
                            {"estimator", analysis::estimator_names.at(static_cast<std::size_t>(study.estimator))},
                            {"flows", study.flows},
                            {"packets", study.packets},
                            {"mean_size", study.mean_size},
                            {"warnings", study.warnings},
                            {"advice", compare_advice(study)},
                            {"tail_size", study.tail_size},
                            {"sizes", study.sizes},
                            {"true_ccdf", study.true_ccdf}};
    for (const method_result& row : study.methods) {
        document["methods"].push_back(result_document(row));
    }
    return report::study_text(document);
}

}  // namespace flowcensus::compare
