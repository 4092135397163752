#include "lab/plan/plan_report.hpp"

#include <fmt/core.h>

#include "analysis/report/study_report.hpp"

namespace flowcensus::plan {
namespace {

std::string reason_for_p_f(const recommendation& best) {
    switch (best.limit) {
        case analysis::rate_limit::table_size:
            return fmt::format("set by the table size, for {:.0f} flows at once", best.records / best.p_f);
        case analysis::rate_limit::access_time:
            return "set by the table's speed; more table.lcores allow more";
        default:
            return "every flow fits, so sizes are exact";
    }
}

std::string recommendation_text(const recommendation& best, const analysis::forecast_request& request) {
    std::string out = fmt::format(
        "Recommended for flowcensus (--recommend prints the configuration):\n"
        "p_f = {:<10.4g}{}\n"
        "p_p = 1         only selected flows reach the table, and nothing is inferred\n\n"
        "The table is {:.3g}% full, with {:.0f} new UDP flows a second and {:.0f} carried flows,\n"
        "and {:.3g}% busy at {:.3g} packets a second{}.\n",
        best.p_f, reason_for_p_f(best), 100 * best.records / request.link.table_size, best.load.udp_flow_rate,
        best.load.carried_flows, 100 * best.access_load, best.load.packet_rate,
        best.packet_rate_assumed ? " (assumed; give --packet-rate if you know it)" : "");
    if (best.flood_p_f < best.p_f) {
        out += fmt::format("To keep up even with a link full of the smallest packets, take p_f = {:.4g}.\n",
                           best.flood_p_f);
    }
    if (best.p_f < 1) {
        out += fmt::format(
            "One bin gives every share within a standard error of {:.3g}; {:g} takes {}.\n"
            "{} held flows for each queue catch the large flows that p_f passes over.\n",
            best.worst.stddev, request.target_stddev, report::time_in_words(best.seconds_to_target), best.hold);
    }
    return out;
}

}  // namespace

std::string plan_text(const link_plan& made) {
    return fmt::format(
        "{}\nFor the paper's router, which looks up every sample, on a link full of the smallest packets{}:\n{}",
        recommendation_text(made.recommended, made.router.request),
        made.timed_with_inference ? " (timed with inference)" : "", report::forecast_text(made.router));
}

std::string plan_json(const link_plan& made) {
    const recommendation& best = made.recommended;
    report::study_document document = report::forecast_document(made.router);
    document["timed_with_inference"] = made.timed_with_inference;
    document["recommended"] = {{"method", "ds"},
                               {"p_f", best.p_f},
                               {"p_p", 1.0},
                               {"audit", 0.0},
                               {"prefilter", true},
                               {"hold", best.hold},
                               {"udp", best.load.udp_flow_rate > 0},
                               {"p_f_limit", name_of(best.limit)},
                               {"flood_p_f", best.flood_p_f},
                               {"packet_rate", best.load.packet_rate},
                               {"udp_flow_rate", best.load.udp_flow_rate},
                               {"carried_flows", best.load.carried_flows},
                               {"access_seconds", best.access_time.count()},
                               {"records", best.records},
                               {"access_load", best.access_load},
                               {"worst_error", report::error_document(best.worst)},
                               {"seconds_to_target", best.seconds_to_target}};
    return report::study_text(document);
}

std::string recommended_yaml(const link_plan& made) {
    const recommendation& best = made.recommended;
    const analysis::forecast_request& request = made.router.request;
    return fmt::format(
        "# Add an input section, or run with --interface NAME or --pcap FILE.\n"
        "sampling:\n"
        "  p_f: {:.10g}  # {}\n"
        "  p_p: 1\n"
        "  udp: {}\n"
        "table:\n"
        "  size: {:.0f}\n"
        "bins:\n"
        "  seconds: {}\n"
        "  follow: {}\n",
        best.p_f, reason_for_p_f(best),
        best.load.udp_flow_rate > 0 ? "true" : "false  # plan with --udp-flow-rate to make room for UDP",
        request.link.table_size, request.bin.count(), request.follow);
}

}  // namespace flowcensus::plan
