#include "lab/plan/plan_options.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text/usage_error.hpp"
#include "probe/config/settings.hpp"
#include "probe/table/speed.hpp"

namespace flowcensus::plan {
namespace {

void require(bool holds, const text::options& given, const std::string& name, std::string_view otherwise) {
    if (!holds) {
        throw text::usage_error(fmt::format("--{} is {}{}", name, text::in_quotes(*given.word(name)), otherwise));
    }
}

analysis::plan_inputs link_of(const text::options& given) {
    const analysis::plan_inputs link{
        .link_rate = given.read("link-rate", text::parse_bit_rate).value(),
        .access_time = given.read("access-time", text::parse_duration).value_or(std::chrono::duration<double>(100e-9)),
        .table_size = static_cast<double>(given.count("table-size", 16, config::most_records).value_or(1'000'000)),
        .active_flows = static_cast<double>(given.count("active-flows", 1, 1'000'000'000'000).value_or(0)),
        .min_packet = static_cast<double>(given.count("min-packet", 1, 65535).value_or(40)),
        .audit = given.probability("audit", true).value_or(given.has("yaml") ? 0.1 : 0)};
    require(link.link_rate > 0, given, "link-rate", "; give a value above 0");
    require(link.access_time.count() > 0, given, "access-time", "; give a value above 0");
    require(link.access_time.count() < 1, given, "access-time", ", a second or more; give its unit, as in 200ns");
    return link;
}

analysis::peak_load load_of(const text::options& given, analysis::peak_load load) {
    for (const auto& [name, figure] : {std::pair{"packet-rate", &load.packet_rate},
                                       {"udp-flow-rate", &load.udp_flow_rate},
                                       {"carried-flows", &load.carried_flows}}) {
        if (const auto typed = given.count(name, figure == &load.packet_rate ? 1 : 0, 1'000'000'000'000)) {
            *figure = static_cast<double>(*typed);
        }
    }
    return load;
}

}  // namespace

link_plan plan_of(const text::options& given, const std::optional<analysis::past_traffic>& traffic) {
    for (const auto& [one, other] : {std::pair{"json", "yaml"}, {"json", "recommend"}, {"measure", "access-time"}}) {
        if (given.has(one) && given.has(other)) {
            throw text::usage_error(fmt::format("--{} and --{} cannot go together; keep one", one, other));
        }
    }
    analysis::forecast_request request{.link = link_of(given), .arrivals = traffic ? traffic->arrivals : std::nullopt};
    if (const auto rate = given.count("flow-rate", 1, 1'000'000'000'000)) {
        request.arrivals = {static_cast<double>(*rate), static_cast<double>(*rate)};
    }
    request.bin = std::chrono::seconds(given.count("bin-seconds", 1, 86'400).value_or(60));
    request.follow = static_cast<unsigned>(given.count("follow", 0, config::most_follow).value_or(request.follow));
    request.target_stddev = given.probability("target-stddev").value_or(request.target_stddev);
    const analysis::peak_load load = load_of(given, traffic ? traffic->peaks : analysis::peak_load());
    const analysis::distribution sizes =
        traffic ? traffic->sizes : analysis::parse_distribution("pareto:1.1", "the default");

    const auto records = static_cast<std::size_t>(request.link.table_size);
    if (given.has("measure")) {
        request.link.access_time = table::measure_access_time(records, 1);
    }
    const analysis::forecast counting = analysis::forecast_for(request, sizes);
    link_plan made{recommend(counting.request, load, sizes), counting};
    if (const double p_p = counting.plan.rates.p_p; given.has("measure") && p_p < 1) {
        request.link.access_time = std::max(request.link.access_time, table::measure_access_time(records, p_p));
        made.router = analysis::forecast_for(request, sizes);
        made.timed_with_inference = true;
    }
    return made;
}

}  // namespace flowcensus::plan
