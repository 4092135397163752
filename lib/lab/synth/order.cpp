#include "lab/synth/order.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text/usage_error.hpp"
#include "base/text/utc_time.hpp"
#include "lab/synth/output.hpp"

namespace flowcensus::synth {
namespace {

std::optional<flow_timing> timing_of(const text::options& given) {
    constexpr std::array names{"flow-duration", "max-pause", "long", "long-duration", "early", "udp"};
    for (const auto& [name, share] :
         {std::pair{"long-duration", "long"}, {"udp-distribution", "udp"}, {"udp-truth", "udp"}}) {
        if (given.has(name) && !given.has(share)) {
            throw text::usage_error(fmt::format("--{} needs a share of the flows, such as --{} 10%", name, share));
        }
    }
    const auto* named = std::ranges::find_if(names, [&](const char* name) { return given.has(name); });
    if (named == names.end()) {
        return std::nullopt;
    }
    if (given.has("concurrency")) {
        throw text::usage_error(
            fmt::format("with --{}, durations decide the concurrency; leave out --concurrency", *named));
    }
    flow_timing timing{.long_share = given.probability("long", true).value_or(0),
                       .early_share = given.probability("early", true).value_or(0),
                       .udp_share = given.probability("udp", true).value_or(0),
                       .udp_sizes = given.read("udp-distribution", analysis::parse_distribution)};
    for (const auto& [name, time] : {std::pair{"flow-duration", &timing.usual_duration},
                                     {"max-pause", &timing.max_pause},
                                     {"long-duration", &timing.long_duration}}) {
        const auto typed = given.read(name, text::parse_duration).value_or(*time);
        if (typed.count() < 1e-6 || typed > std::chrono::days(366)) {
            throw text::usage_error(
                fmt::format("--{} is {}; give 1us to 366 days", name, text::in_quotes(*given.word(name))));
        }
        *time = std::chrono::round<flow_timing::span>(typed);
    }
    return timing;
}

recipe recipe_of(const text::options& given) {
    recipe wanted{given.read("distribution", analysis::parse_distribution).value()};
    wanted.flows = given.count("flows", 1, most_flows).value_or(wanted.flows);
    wanted.seed = given.count("seed", 0, UINT64_MAX).value_or(wanted.seed);
    wanted.max_size = given.count("max-size", 1, analysis::largest_flow).value_or(wanted.max_size);
    wanted.max_packets = given.count("max-packets", 1, INT64_MAX).value_or(wanted.max_packets);
    wanted.concurrency = given.count("concurrency", 1, most_concurrency);
    wanted.payload = static_cast<std::uint32_t>(given.count("payload", 0, most_payload).value_or(1));
    wanted.ipv6_share = given.probability("ipv6", true).value_or(0);
    wanted.repeated_syn_share = given.probability("repeated-syn", true).value_or(0);
    wanted.timing = timing_of(given);
    return wanted;
}

void set_pace(const text::options& given, std::uint64_t packets, recipe& wanted) {
    if (const auto seconds = given.read("start", text::parse_time)) {
        if (*seconds < 0 || *seconds > UINT32_MAX) {
            throw text::usage_error("--start is outside the years 1970 to 2106, which pcap can record");
        }
        wanted.start = *seconds * micros_per_second;
    }
    if (given.has("packet-rate") && given.has("duration")) {
        throw text::usage_error("--packet-rate and --duration each set the pace; give one of them");
    }
    const auto duration = given.read("duration", text::parse_duration);
    wanted.packets_per_second = duration ? static_cast<double>(packets) / duration->count()
                                         : given.read("packet-rate", text::parse_number).value_or(1e6);
    if (!std::isfinite(wanted.packets_per_second) || wanted.packets_per_second <= 0) {
        throw text::usage_error(fmt::format("{} must be more than 0", duration ? "--duration" : "--packet-rate"));
    }
    const double seconds = static_cast<double>(packets) / wanted.packets_per_second;
    auto& timing = wanted.timing;
    const std::chrono::duration<double> last_flow =
        timing ? std::max(timing->long_duration, timing->longest_usual_duration()) : flow_timing::span();
    if (static_cast<double>(wanted.start) / micros_per_second + seconds + last_flow.count() >= pcap_end_of_time) {
        throw text::usage_error("the capture would end after 2106, which pcap cannot record; start or end it sooner");
    }
    if (timing) {
        timing->arrivals = flow_timing::span(std::llround(seconds * micros_per_second));
    }
}

}  // namespace

order order_of(const text::options& given) {
    const auto snap_length = given.count("snap-length", 1, whole_packets).value_or(whole_packets);
    recipe wanted = recipe_of(given);
    const truth known = truth_of(wanted);
    set_pace(given, known.all_packets(), wanted);
    if (!wanted.timing && !wanted.concurrency) {
        wanted.concurrency = concurrency_for_brief_flows(wanted, known);
    }
    return {std::move(wanted), known, static_cast<std::uint32_t>(snap_length)};
}

}  // namespace flowcensus::synth
