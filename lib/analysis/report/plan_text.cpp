#include "analysis/report/study_report.hpp"

#include <fmt/core.h>

#include <array>

#include "base/text/text_file.hpp"

namespace flowcensus::report {
namespace {

std::string limit_in_words(analysis::rate_limit limit, const analysis::plan_inputs& link) {
    switch (limit) {
        case analysis::rate_limit::table_size:
            return fmt::format("set by the table size: {:.0f} records for {:.0f} active flows", link.table_size,
                               link.active_flows);
        case analysis::rate_limit::access_time:
            return fmt::format("set by the access time: {:.4g} ns, with a packet every {:.4g} ns",
                               link.access_time.count() * 1e9, 8e9 * link.min_packet / link.link_rate);
        case analysis::rate_limit::audit:
            return "set by the audit flows, which may take half of the accesses";
        case analysis::rate_limit::none:
            break;
    }
    return "not limited";
}

}  // namespace

std::string time_in_words(double seconds) {
    constexpr std::array<std::pair<double, const char*>, 4> units{
        {{31'557'600, "years"}, {86'400, "days"}, {3600, "hours"}, {60, "minutes"}}};
    for (const auto& [length, name] : units) {
        if (seconds >= 2 * length) {
            return fmt::format("{:.3g} {}", seconds / length, name);
        }
    }
    return fmt::format("{:.3g} seconds", seconds);
}

std::string forecast_text(const analysis::forecast& forecast) {
    const analysis::forecast_request& request = forecast.request;
    const analysis::planned_rates& plan = forecast.plan;
    std::string out = fmt::format("p_f = {:<10.4g}{}\np_p = {:<10.4g}{}\n\n", plan.rates.p_f,
                                  limit_in_words(plan.p_f_limit, request.link), plan.rates.p_p,
                                  limit_in_words(plan.p_p_limit, request.link));
    out += fmt::format("At worst the table is {:.3g}% full and its memory {:.3g}% busy",
                       100 * forecast.records / request.link.table_size, 100 * forecast.access_load);
    if (forecast.audit_load > 0) {
        out += fmt::format(", {:.3g}% with audit flows ({:g} of those selected)", 100 * forecast.audit_load,
                           plan.rates.audit);
    }
    out += fmt::format(".\nTraffic: {:.4g} new flows a second, sized as {} (mean {:.4g}). PPR {:.3g}, ESR {:.3g}.\n\n",
                       request.arrivals->mean, text::printable(forecast.distribution_name), forecast.mean_size,
                       forecast.ppr, forecast.esr);
    out += fmt::format("Expected error from one {} s bin:\n{:>6}{:>12}{:>12}\n", request.bin.count(), "size", "share",
                       "sd");
    for (const analysis::size_error& error : forecast.errors) {
        out += fmt::format("{:>6}{:>12.3g}{:>12.3g}\n", error.size, error.theta, error.stddev);
    }
    return out + fmt::format("\nThe largest, {:.3g} at size {}, is {:g} after {} ({:.3g} flows).\n",
                             forecast.worst.stddev, forecast.worst.size, request.target_stddev,
                             time_in_words(forecast.seconds_to_target), forecast.flows_to_target);
}

std::string forecast_yaml(const analysis::forecast& forecast) {
    const analysis::forecast_request& request = forecast.request;
    const analysis::planned_rates& plan = forecast.plan;
    return fmt::format(
        "# Add an input section, or run with --interface NAME or --pcap FILE.\n"
        "sampling:\n"
        "  method: ds\n"
        "  p_f: {:.10g}  # {}\n"
        "  p_p: {:.10g}  # {}\n"
        "  audit: {:.10g}\n"
        "table:\n"
        "  size: {:.0f}\n"
        "  budget:\n"
        "    link_rate: {:.10g}G\n"
        "    active_flows: {:.0f}\n"
        "    dram_access: {:.10g}ns\n"
        "bins:\n"
        "  seconds: {}\n"
        "  follow: {}\n",
        plan.rates.p_f, limit_in_words(plan.p_f_limit, request.link), plan.rates.p_p,
        limit_in_words(plan.p_p_limit, request.link), plan.rates.p_p < 1 ? plan.rates.audit : 0,
        request.link.table_size, request.link.link_rate / 1e9, std::max(1.0, request.link.active_flows),
        request.link.access_time.count() * 1e9, request.bin.count(), request.follow);
}

}  // namespace flowcensus::report
