#include "analysis/report/study_report.hpp"

#include <numbers>

#include "analysis/report/magnitude.hpp"
#include "analysis/report/study_document.hpp"

namespace flowcensus::report {
namespace {

study_document matrix_document(const analysis::log_matrix& matrix) {
    study_document rows = study_document::array();
    for (const auto& entries : matrix) {
        study_document& row = rows.emplace_back(study_document::array());
        for (const analysis::signed_log entry : entries) {
            if (entry.zero()) {
                row.push_back(0.0);
            } else if (std::abs(entry.log) < 690) {
                row.push_back(entry.value());
            } else {
                row.push_back((entry.negative ? "-" : "") + magnitude(entry.log / std::numbers::ln10, 10));
            }
        }
    }
    return rows;
}

study_document bound_document(const analysis::method_bound& row) {
    study_document method{{"method", bins::traits_of(row.id).name},
                          {"p_f", row.rates.p_f},
                          {"p_p", row.rates.p_p},
                          {"ppr", row.ppr},
                          {"esr", row.esr},
                          {"log10_stddev", row.log10_stddev}};
    if (row.log10_flows_needed) {
        method["log10_flows_needed"] = *row.log10_flows_needed;
    }
    if (row.gain) {
        method["seq_gain"] = {
            {"over", bins::traits_of(row.gain->without).name}, {"packet_gain", row.gain->packet_gain},
            {"largest_packet_gain", 1 / row.rates.p_p},        {"size_for_half", or_null(row.gain->size_for_half)},
            {"size_for_90", or_null(row.gain->size_for_90)},   {"log10_stddev_gain", row.gain->log10_stddev_gain}};
    }
    if (row.matrices) {
        method["matrix"] = matrix_document(row.matrices->sampling);
        method["inverse"] = matrix_document(row.matrices->inverse);
        method["fisher"] = matrix_document(row.matrices->fisher);
    }
    return method;
}

study_document curve_document(const analysis::ds_curve& curve, double flows) {
    const auto point_document = [flows](const analysis::curve_point& point) {
        return study_document{{"p_f", point.rates.p_f},
                              {"p_p", point.rates.p_p},
                              {"log10_stddev_total", analysis::log10_stddev(point.total_variance, flows)},
                              {"log10_stddev_size_1", analysis::log10_stddev(point.size_1_variance, flows)}};
    };
    study_document document{{"best", point_document(curve.best)},
                            {"best_for_size_1", point_document(curve.best_for_size_1)}};
    for (const analysis::curve_point& point : curve.points) {
        document["points"].push_back(point_document(point));
    }
    return document;
}

}  // namespace

std::string bound_json(const analysis::bound_study& study) {
    const analysis::bound_request& request = study.request;
    study_document document{{"distribution", study.distribution_name},
                            {"max_size", study.theta.size()},
                            {"mean_size", study.mean_size},
                            {"flows", request.flows},
                            {"normalise", nullptr},
                            {"rate", nullptr},
                            {"target_stddev", or_null(request.target_stddev)},
                            {"warnings", study.warnings},
                            {"advice", bound_advice(study)},
                            {"infeasible", study_document::array()},
                            {"theta", study.theta}};
    if (request.budget) {
        document["normalise"] = analysis::cost_kind_names.at(static_cast<std::size_t>(request.budget->kind));
        document["rate"] = request.budget->rate;
    }
    for (const analysis::infeasible_method& method : study.infeasible) {
        document["infeasible"].push_back({{"method", bins::traits_of(method.id).name}, {"reason", method.why}});
    }
    for (const analysis::method_bound& row : study.methods) {
        document["methods"].push_back(bound_document(row));
    }
    if (study.curve) {
        document["ds_curve"] = curve_document(*study.curve, request.flows);
    }
    return study_text(document);
}

study_document error_document(const analysis::size_error& error) {
    return {{"size", error.size}, {"theta", error.theta}, {"stddev", error.stddev}};
}

study_document forecast_document(const analysis::forecast& forecast) {
    const analysis::forecast_request& request = forecast.request;
    study_document document{{"p_f", forecast.plan.rates.p_f},
                            {"p_p", forecast.plan.rates.p_p},
                            {"p_f_limit", name_of(forecast.plan.p_f_limit)},
                            {"p_p_limit", name_of(forecast.plan.p_p_limit)},
                            {"audit", forecast.plan.rates.audit},
                            {"link_rate", request.link.link_rate},
                            {"access_seconds", request.link.access_time.count()},
                            {"min_packet", request.link.min_packet},
                            {"table_size", static_cast<std::uint64_t>(request.link.table_size)},
                            {"active_flows", request.link.active_flows},
                            {"flow_rate", request.arrivals->mean},
                            {"distribution", forecast.distribution_name},
                            {"mean_size", forecast.mean_size},
                            {"ppr", forecast.ppr},
                            {"esr", forecast.esr},
                            {"records", forecast.records},
                            {"access_load", forecast.access_load},
                            {"audit_load", forecast.audit_load},
                            {"flows_per_bin", forecast.flows_per_bin},
                            {"target_stddev", request.target_stddev},
                            {"flows_to_target", forecast.flows_to_target},
                            {"seconds_to_target", forecast.seconds_to_target},
                            {"warnings", forecast.warnings},
                            {"worst_error", error_document(forecast.worst)}};
    for (const analysis::size_error& error : forecast.errors) {
        document["errors"].push_back(error_document(error));
    }
    return document;
}

}  // namespace flowcensus::report
