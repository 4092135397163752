#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <numeric>

#include "analysis/theory/bound_study.hpp"
#include "analysis/theory/forecast.hpp"
#include "base/text/usage_error.hpp"
#include "unit/analysis/theory/reference_bounds.hpp"

namespace flowcensus::analysis {
namespace {

using namespace std::chrono_literals;
using bins::method;

method_model model_at(method id, double p_f, double p_p) {
    return {id, bins::rates_in_force(id, {p_f, p_p})};
}

distribution five_sizes() {
    return parse_distribution("0.22,0.21,0.20,0.19,0.18", "test");
}

distribution fifty_sizes() {
    return parse_distribution("exponential:0.04996,50", "test");
}

TEST(bound, agrees_with_the_reference_values) {
    for (const reference::bound_case& known : reference::bounds) {
        for (const reference::method_values& row : known.methods) {
            const auto variances = variance_bound(model_at(row.id, row.rates.p_f, row.rates.p_p), known.theta);
            ASSERT_EQ(variances.size(), row.log10_stddev.size());
            for (std::size_t k = 0; k < variances.size(); ++k) {
                EXPECT_NEAR(log10_stddev(variances[k], 1), row.log10_stddev[k], 1e-8)
                    << bins::traits_of(row.id).name << ", size " << k + 1 << " of " << variances.size();
            }
        }
    }
}

TEST(bound, stays_finite_far_beyond_a_double) {
    const std::vector<double> theta(1000, 0.001);
    for (const bins::method_traits& traits : bins::all_methods) {
        for (const signed_log variance : variance_bound(model_at(traits.id, 1e-9, 1e-9), theta)) {
            ASSERT_TRUE(std::isfinite(variance.log) && !variance.negative) << traits.name;
        }
    }
    // Size W shows only when all its packets are sampled: theta_W / (p_f p^(W-1)).
    EXPECT_NEAR(log10_stddev(variance_bound(model_at(method::ps_syn, 1, 1e-9), theta).back(), 1), (9000 - 3) / 2.0,
                1e-6);
}

TEST(bound, at_a_zero_share_is_the_limit_of_small_ones) {
    for (const bins::method_traits& traits : bins::all_methods) {
        const method_model model = model_at(traits.id, 0.1, 0.3);
        const auto at_zero = variance_bound(model, std::vector{0.0, 0.5, 0.0, 0.5, 0.0});
        const auto near_zero = variance_bound(model, std::vector{1e-14, 0.5, 1e-14, 0.5, 1e-14});
        for (std::size_t k = 0; k < 5; ++k) {
            EXPECT_NEAR(at_zero[k].value(), near_zero[k].value(), 1e-6) << traits.name << ", size " << k + 1;
        }
        EXPECT_TRUE(at_zero.back().zero()) << traits.name;
    }
}

TEST(bound, on_small_sizes_does_not_need_the_far_tail) {
    const distribution flows = parse_distribution("pareto:1.1,5000", "test");
    for (const method id : {method::ds, method::sh, method::ps_seq}) {
        const method_model model = model_at(id, 0.1, 0.2);
        const auto whole = variance_bound(model, flows.theta(5000));
        const auto first = variance_bound(model, flows, 10);
        for (std::size_t k = 0; k < 10; ++k) {
            EXPECT_NEAR(first.at(k).log, whole[k].log, 1e-9);
        }
    }
}

TEST(bound, gives_the_flows_that_reach_a_standard_deviation) {
    const auto variances = variance_bound(model_at(method::fs, 0.01, 1), std::vector{0.5, 0.3, 0.2});
    EXPECT_NEAR(std::pow(10, log10_flows_needed(variances, 0.001)), 0.25 / 0.01 / 1e-6, 1e-3);
}

TEST(normalise, reproduces_the_papers_rates) {
    const packet_budget esr{cost_kind::esr, 0.005};
    EXPECT_NEAR(normalise(method::sh, five_sizes(), {cost_kind::ppr, 0.005}).rates->p_p, 0.002185, 1e-6);
    EXPECT_NEAR(fifty_sizes().mean(), 16.039, 1e-3);
    EXPECT_NEAR(normalise(method::ds, fifty_sizes(), esr, {.p_p = 0.1}).rates->p_f, 0.032, 1e-4);
    EXPECT_NEAR(normalise(method::ds, fifty_sizes(), esr, {.p_p = 0.001}).rates->p_f, 0.079, 1e-4);
    const distribution leipzig = parse_distribution("0.06,0.94", "test");
    EXPECT_NEAR(normalise(method::ps_syn_seq, leipzig, {cost_kind::esr, 0.01}).rates->p_p, 0.019, 1e-4);
    EXPECT_NEAR(normalise(method::ds, leipzig, {cost_kind::esr, 0.01}, {.p_p = 0.7}).rates->p_f, 0.0117, 1e-5);
    EXPECT_EQ(normalise(method::ps_syn, leipzig, {cost_kind::ppr, 0.01}).rates, (bins::rates{0.01, 0.01}));
    EXPECT_EQ(normalise(method::fs, leipzig, {cost_kind::ppr, 0.01}).rates, (bins::rates{0.01, 1}));
}

TEST(normalise, says_why_a_point_is_infeasible) {
    EXPECT_THAT(normalise(method::ds, five_sizes(), {cost_kind::ppr, 0.005}, {.p_p = 0.1}).why_not,
                testing::HasSubstr("always above 0.06552; raise the rate, or lower p_p"));
    const operating_point point = normalise(method::ds, five_sizes(), {cost_kind::esr, 0.005}, {.p_f = 0.001});
    EXPECT_FALSE(point.rates);
    EXPECT_THAT(point.why_not, testing::HasSubstr("at most 0.001; lower the rate, or raise p_f"));
}

TEST(method_model, cost_of_sample_and_hold_is_the_mean_size_seen) {
    const distribution flows({{1, 1, 5}, {3, 40, 2}, {100, 900, 1}}, "ranges");
    for (const double p_p : {1e-15, 1e-11, 2e-8, 3e-8, 1e-4, 0.3, 1.0}) {
        const method_model model = model_at(method::sh, 1, p_p);
        const std::vector<signed_log> seen = model.seen_shares(flows.theta(900));
        double packets = 0;
        for (std::size_t size = 1; size < seen.size(); ++size) {
            packets += static_cast<double>(size) * seen[size].value();
        }
        EXPECT_NEAR(model.esr(flows) * flows.mean() / packets, 1, 1e-8) << p_p;
    }
}

TEST(ds_curve, is_best_at_flow_sampling_except_for_size_1_when_size_2_is_rare) {
    const ds_curve usual = trace_ds_curve(five_sizes(), 5, {cost_kind::esr, 0.005});
    EXPECT_EQ(usual.best.rates, (bins::rates{0.005, 1}));
    EXPECT_EQ(usual.best_for_size_1.rates, usual.best.rates);

    const distribution gapped({{1, 1, 0.5}, {50, 50, 0.5}}, "gapped");
    const ds_curve curve = trace_ds_curve(gapped, 50, {cost_kind::esr, 0.005});
    EXPECT_EQ(curve.best.rates.p_p, 1);
    EXPECT_LT(curve.best_for_size_1.rates.p_p, 0.2);
    for (const curve_point& point : curve.points) {
        EXPECT_LE(curve.best_for_size_1.size_1_variance.log, point.size_1_variance.log);
    }
}

TEST(ds_curve, holds_only_points_of_the_given_cost) {
    for (const distribution& flows : {fifty_sizes(), parse_distribution("fixed:1", "test")}) {
        for (const double rate : {1e-4, 0.5, 1.0}) {
            for (const cost_kind kind : {cost_kind::ppr, cost_kind::esr}) {
                const ds_curve curve = trace_ds_curve(flows, flows.largest(), {kind, rate});
                for (const curve_point& point : {curve.points.front(), curve.best, curve.points.back()}) {
                    const method_model model(method::ds, point.rates);
                    EXPECT_NEAR((kind == cost_kind::ppr ? model.ppr(flows) : model.esr(flows)) / rate, 1, 1e-9);
                    EXPECT_TRUE(point.rates.p_f > 0 && point.rates.p_f <= 1 && point.rates.p_p <= 1);
                }
            }
        }
    }
}

TEST(bound_study, flows_of_the_stated_size_get_that_share_of_the_seq_gain) {
    const auto gain_at = [](std::uint64_t size) {
        const distribution flows({{size, size, 1}}, "fixed");
        return *study_bounds(flows, {.methods = {method::ds}, .rates = {0.1, 0.1}}).methods.front().gain;
    };
    EXPECT_NEAR(gain_at(2).packet_gain, 1, 1e-12);
    EXPECT_NEAR(*gain_at(2).size_for_90, 171, 1e-9);
    EXPECT_NEAR(gain_at(171).packet_gain, 0.9 / 0.1, 1e-6);
    EXPECT_EQ(gain_at(2).without, method::ds_noseq);
}

plan_inputs link_of(double rate, std::chrono::duration<double> access, double records, double audit = 0) {
    return {.link_rate = rate, .access_time = access, .table_size = records, .active_flows = 1e6, .audit = audit};
}

TEST(plan, reproduces_the_papers_cases) {
    const auto expect_plan = [](const plan_inputs& link, double p_f, double p_p, rate_limit p_p_limit) {
        const planned_rates plan = plan_rates(link);
        EXPECT_NEAR(plan.rates.p_f, p_f, 1e-12);
        EXPECT_NEAR(plan.rates.p_p, p_p, 1e-12);
        EXPECT_EQ(plan.p_f_limit, rate_limit::table_size);
        EXPECT_EQ(plan.p_p_limit, p_p_limit);
    };
    expect_plan(link_of(10e9, 200ns, 1e5), 0.1, 0.08, rate_limit::access_time);
    expect_plan(link_of(40e9, 200ns, 1e4), 0.01, 0.02, rate_limit::access_time);
    expect_plan(link_of(10e9, 5ns, 1e5), 0.1, 1, rate_limit::none);
    expect_plan(link_of(40e9, 5ns, 1e4), 0.01, 0.8, rate_limit::access_time);
}

TEST(plan, a_large_table_leaves_the_access_time_to_limit_p_f) {
    const planned_rates plan = plan_rates(link_of(10e9, 200ns, 1e7));
    EXPECT_NEAR(plan.rates.p_f, 0.16, 1e-12);
    EXPECT_EQ(plan.p_f_limit, rate_limit::access_time);
    EXPECT_EQ(plan_rates(link_of(1e9, 5ns, 1e7)).rates, bins::rates{});
}

TEST(plan, audit_flows_are_paid_for_out_of_the_same_accesses) {
    for (const double audit : {0.1, 1.0}) {
        const forecast planned = forecast_for({.link = link_of(10e9, 200ns, 1e5, audit)}, five_sizes());
        const bins::rates& rates = planned.plan.rates;
        EXPECT_NEAR(rates.p_p + rates.p_f * audit * (1 - rates.p_p), 0.08, 1e-12);
        EXPECT_NEAR(planned.access_load, 1, 1e-12);
        EXPECT_LE(planned.audit_load, 0.5);
        EXPECT_EQ(planned.plan.p_f_limit, audit == 1 ? rate_limit::audit : rate_limit::table_size);
    }
}

TEST(plan, flows_hold_their_records_while_their_bin_is_followed) {
    forecast_request request{.link = link_of(1e9, 5ns, 30'000), .arrivals = flow_rate{500, 1000}};
    request.link.active_flows = 0;
    const forecast planned = forecast_for(request, parse_distribution("0.5,0.5", "test"));
    EXPECT_NEAR(planned.plan.rates.p_f, 30'000.0 / (1000 * 60 * 5), 1e-12);
    EXPECT_NEAR(planned.worst.stddev, std::sqrt(0.25 / 0.1 / (500 * 60)), 1e-12);
    EXPECT_NEAR(planned.seconds_to_target, 0.25 / 0.1 / 1e-6 / 500, 1e-6);
    request.arrivals.reset();
    EXPECT_THROW(forecast_for(request, five_sizes()), text::usage_error);
}

}  // namespace
}  // namespace flowcensus::analysis
