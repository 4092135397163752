#include "probe/config/auto_rates.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/theory/plan.hpp"
#include "base/text/usage_error.hpp"
#include "probe/config/values.hpp"

namespace flowcensus::config {
namespace {

[[noreturn]] void refuse_auto(const entry& given, std::string_view reason) {
    throw text::usage_error(fmt::format("{} is auto, {}", given.what(), reason));
}

}  // namespace

bins::rates with_auto_rates(const settings& given, const entry* p_f, const entry* p_p) {
    const bins::method_traits& method = bins::traits_of(given.sampling.method);
    const bool plan_p_f = method.takes_p_f && p_f != nullptr && values::rate::is_auto(*p_f);
    const bool plan_p_p = method.takes_p_p && p_p != nullptr && values::rate::is_auto(*p_p);
    bins::rates rates = given.sampling.rates;
    if (!plan_p_f && !plan_p_p) {
        return rates;
    }
    const entry& asked = plan_p_f ? *p_f : *p_p;
    const budget_settings& budget = given.table.budget;
    const bool plans_selection = plan_p_f || !method.takes_p_f;
    if (method.opens != bins::opener::selected_syn) {
        refuse_auto(asked,
                    fmt::format("but no budget bounds the flows that {} tracks; give a probability", method.name));
    }
    if (!budget.link_rate) {
        refuse_auto(asked, "which needs the speed of the link; set table.budget.link_rate, such as 10G");
    }
    if (plans_selection && !budget.active_flows) {
        refuse_auto(asked, "which needs the flows alive at once; set table.budget.active_flows, such as 2e6");
    }
    const auto table_size = static_cast<double>(given.table.size);
    const analysis::planned_rates plan = analysis::plan_rates({
        .link_rate = *budget.link_rate,
        .access_time = budget.dram_access,
        .table_size = table_size,
        // Where p_f is given, a table that it just fills makes the planner assume that same p_f.
        .active_flows = plans_selection ? *budget.active_flows : table_size / rates.p_f,
        .audit = bins::rates_in_force(method.id, rates).audit,
    });
    if (!plans_selection && plan.p_f_limit == analysis::rate_limit::audit) {
        refuse_auto(asked, "but audit flows would take over half of the budget; lower sampling.audit or sampling.p_f");
    }
    // A method with a single rate for both flows and packets has to meet both limits with it.
    const bool single_rate = !method.takes_p_f || method.follows == bins::follower::every_packet;
    const double both = std::min(plan.rates.p_f, plan.rates.p_p);
    rates.p_f = plan_p_f ? (single_rate ? both : plan.rates.p_f) : rates.p_f;
    rates.p_p = plan_p_p ? (single_rate ? both : plan.rates.p_p) : rates.p_p;
    if (std::min(rates.p_f, rates.p_p) < values::rate::least) {
        refuse_auto(asked, "but the budget allows a rate of less than 1e-9; check the units in table.budget");
    }
    return rates;
}

}  // namespace flowcensus::config
