// The paper's theorems, on random distributions and rates.
#include <gtest/gtest.h>
#include <rapidcheck.h>
#include <rapidcheck/detail/TestListenerAdapter.h>

#include "analysis/theory/bound.hpp"
#include "analysis/theory/normalise.hpp"

namespace flowcensus::analysis {
namespace {

using bins::method;

template <typename Property>
void expect_theorem(Property property) {
    const rc::detail::TestParams params{.seed = 20111001, .maxSuccess = 200};
    rc::detail::TestListenerAdapter quiet;
    const auto result = rc::detail::checkTestable(property, rc::detail::TestMetadata{}, params, quiet);
    std::ostringstream message;
    rc::detail::printResultMessage(result, message);
    EXPECT_TRUE(result.template is<rc::detail::SuccessResult>()) << message.str();
}

int any_below(int end) {
    return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0, end));
}

/// From 0.001 to nearly 1, evenly in the logarithm.
double any_rate() {
    return std::pow(10, -(1 + any_below(300)) / 100.0);
}

distribution any_flows() {
    std::vector<double> weights(2 + any_below(14));
    for (double& weight : weights) {
        weight = any_rate();
    }
    return distribution::of_weights(weights, "random");
}

std::vector<signed_log> bounds_at(method id, bins::rates given, const distribution& flows) {
    return variance_bound(method_model(id, bins::rates_in_force(id, given)), flows.theta(flows.largest()));
}

std::vector<signed_log> bounds_at(method id, packet_budget budget, const distribution& flows, given_rates fixed = {}) {
    return bounds_at(id, normalise(id, flows, budget, fixed).rates.value(), flows);
}

bool no_worse(const std::vector<signed_log>& a, const std::vector<signed_log>& b, std::size_t from_size = 1) {
    for (std::size_t size = from_size; size <= a.size(); ++size) {
        if (!(a[size - 1].log <= b[size - 1].log + 1e-9)) {
            return false;
        }
    }
    return true;
}

/// x' J x for a random direction x is no less under `more` than under `less`.
bool more_information(const method_model& more, const method_model& less, const distribution& flows) {
    const std::vector<double> theta = flows.theta(flows.largest());
    const log_matrix a = fisher_information(more, theta);
    const log_matrix b = fisher_information(less, theta);
    std::vector<double> x(theta.size());
    for (double& entry : x) {
        entry = any_below(201) / 100.0 - 1;
    }
    double difference = 0;
    for (std::size_t k = 0; k < x.size(); ++k) {
        for (std::size_t l = 0; l < x.size(); ++l) {
            difference += x[k] * x[l] * (a[k][l] - b[k][l]).value();
        }
    }
    return difference >= -1e-9;
}

TEST(theorems, information_grows_with_the_rate) {
    expect_theorem([] {
        const distribution flows = any_flows();
        const method id = bins::all_methods.at(any_below(bins::all_methods.size())).id;
        const bins::rates high{any_rate(), any_rate()};
        const bins::rates low{high.p_f * any_rate(), high.p_p * any_rate()};
        RC_ASSERT(no_worse(bounds_at(id, high, flows), bounds_at(id, low, flows)));
        RC_ASSERT(!no_worse(bounds_at(id, low, flows), bounds_at(id, high, flows)));
        RC_ASSERT(more_information({id, bins::rates_in_force(id, high)}, {id, bins::rates_in_force(id, low)}, flows));
    });
}

TEST(theorems, sequence_numbers_never_hurt) {
    expect_theorem([] {
        const distribution flows = any_flows();
        const bins::rates given{any_rate(), any_rate()};
        for (const auto& [with, without] : {std::pair{method::ps_seq, method::ps},
                                            {method::ps_syn_seq, method::ps_syn},
                                            {method::ds, method::ds_noseq}}) {
            const bins::rates rates = bins::rates_in_force(with, given);
            RC_ASSERT(no_worse(bounds_at(with, given, flows), bounds_at(without, given, flows)));
            RC_ASSERT(more_information({with, rates}, {without, rates}, flows));
        }
    });
}

TEST(theorems, ds_improves_with_p_p_at_fixed_esr) {
    expect_theorem([] {
        const distribution flows = any_flows();
        const double high = any_rate();
        const double low = high * any_rate();
        const packet_budget budget{cost_kind::esr, any_rate() / flows.mean()};
        const std::vector<double> theta = flows.theta(2);
        const bool holds_at_size_1 = theta[1] >= (1 - 1 / flows.mean()) * theta[0] * (1 - theta[0]);
        RC_ASSERT(no_worse(bounds_at(method::ds, budget, flows, {.p_p = high}),
                           bounds_at(method::ds, budget, flows, {.p_p = low}), holds_at_size_1 ? 1 : 2));
    });
}

TEST(theorems, fs_beats_sh_from_size_2) {
    expect_theorem([] {
        const distribution flows = any_flows();
        const packet_budget budget{cost_kind::esr, any_rate()};
        RC_ASSERT(no_worse(bounds_at(method::fs, budget, flows), bounds_at(method::sh, budget, flows), 2));
    });
}

TEST(theorems, selecting_by_syn_improves_on_ps_seq_from_size_3) {
    expect_theorem([] {
        const distribution flows = any_flows();
        const packet_budget budget{any_below(2) == 0 ? cost_kind::ppr : cost_kind::esr, any_rate()};
        RC_ASSERT(no_worse(bounds_at(method::ps_syn_seq, budget, flows), bounds_at(method::ps_seq, budget, flows), 3));
    });
}

TEST(theorems, against_the_paper_ps_beats_ps_syn_at_equal_ppr_in_both_its_examples) {
    for (const auto& [shares, rate] : {std::pair{"22,21,20,19,18", 0.005}, {"100,100,1,1,1,1,1,1,1,1", 0.05}}) {
        const distribution flows = parse_distribution(shares, "test");
        const packet_budget budget{cost_kind::ppr, rate};
        EXPECT_TRUE(no_worse(bounds_at(method::ps, budget, flows), bounds_at(method::ps_syn, budget, flows)));
    }
}

TEST(theorems, against_the_paper_fs_has_all_the_information_of_ps_in_its_counterexample) {
    const std::vector theta{0.5, 0.5};
    const log_matrix fs = fisher_information({method::fs, {0.5, 1}}, theta);
    const log_matrix ps = fisher_information({method::ps, {1, 0.5}}, theta);
    const auto gap = [&](std::size_t k, std::size_t l) { return (fs[k][l] - ps[k][l]).value(); };
    EXPECT_GT(gap(0, 0), 0);
    EXPECT_GE(gap(0, 0) * gap(1, 1) - gap(0, 1) * gap(1, 0), -1e-12);
}

}  // namespace
}  // namespace flowcensus::analysis
