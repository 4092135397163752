#include "probe/table/cohort.hpp"

#include <algorithm>

#include "probe/sampling/sample.hpp"

namespace flowcensus::table {

cohort cohort::of_tcp(const table_options& options, unsigned generation, const bins::rates& in_force) {
    const bins::method_traits& traits = bins::traits_of(options.method);
    const double p_p = traits.follows == bins::follower::fin ? 0 : in_force.p_p;
    cohort made{.evictable = true, .generation = generation, .rates = in_force};
    made.mark = static_cast<std::uint8_t>(1U << generation % sampling::generation_count);
    made.threshold = sampling::threshold_for(in_force.p_f);
    made.audits = traits.opens == bins::opener::selected_syn;
    if (const double counted = sampling::counted_share(traits, in_force); counted > 0) {
        made.counted_threshold = sampling::threshold_for(counted);
    }
    made.infers = traits.uses_seq && p_p < 1;
    made.inferrer.emplace(options.inference, p_p, options.model);
    // Audit flows correct the sizes better than spans can.
    made.keeps_spans =
        made.infers && p_p > 0 && options.inference == inference::kind::model && made.audits && in_force.audit == 0;

    made.seen_share = traits.follows == bins::follower::every_packet ? 1 : std::max(p_p, 1e-9);
    // A longer run of unsampled packets has a chance under 10^-8.
    made.unseen_packets = made.seen_share == 1 ? 0 : static_cast<std::uint32_t>(std::min(20 / made.seen_share, 1e9));
    // Samples are further apart than packets, so the pause is stretched by twice the packets between two.
    const double stretch = std::min(2 / made.seen_share - 1, 10.0);
    made.carried_pause = made.audits ? static_cast<microtime>(double(options.carry) * stretch) : 0;
    return made;
}

cohort cohort::of_udp(const table_options& options, const bins::rates& in_force) {
    return {.mark = 1,
            .always = 1,
            .evictable = true,
            .protocol = bins::protocol::udp,
            .longest_pause = options.udp_timeout,
            .rates = {.p_f = in_force.p_f},
            .carried_pause = options.carry != 0 ? options.udp_timeout : 0,
            .threshold = sampling::threshold_for(in_force.p_f)};
}

}  // namespace flowcensus::table
