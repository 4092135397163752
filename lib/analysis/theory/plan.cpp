#include "analysis/theory/plan.hpp"

#include <array>

namespace flowcensus::analysis {

std::string_view name_of(rate_limit limit) {
    constexpr std::array<std::string_view, 4> names{"none", "table_size", "access_time", "audit"};
    return names.at(static_cast<std::size_t>(limit));
}

planned_rates plan_rates(const plan_inputs& given) {
    // P / (tau C): accesses in the time of one packet. A SYN costs one, and a later packet a lookup and an update.
    const double syn_share = 8 * given.min_packet / (given.access_time.count() * given.link_rate);
    const double packet_share = syn_share / 2;

    planned_rates plan{.rates = {.audit = given.audit}};
    const auto limit_p_f = [&plan](double most, rate_limit limit) {
        if (most < plan.rates.p_f) {
            plan.rates.p_f = most;
            plan.p_f_limit = limit;
        }
    };
    limit_p_f(given.table_size / given.active_flows, rate_limit::table_size);
    limit_p_f(syn_share, rate_limit::access_time);
    if (packet_share >= 1) {
        return plan;
    }
    if (given.audit > 0) {
        limit_p_f(packet_share / (2 * given.audit), rate_limit::audit);
    }
    // audited + (1 - audited) p_p = packet_share
    const double audited = plan.rates.p_f * given.audit;
    plan.rates.p_p = (packet_share - audited) / (1 - audited);
    plan.p_p_limit = rate_limit::access_time;
    return plan;
}

}  // namespace flowcensus::analysis
