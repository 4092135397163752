#include "lab/synth/order.hpp"

#include <fmt/core.h>

#include <cmath>
#include <filesystem>

#include "base/text/usage_error.hpp"
#include "base/text/utc_time.hpp"
#include "lab/synth/output.hpp"

namespace flowcensus::synth {
namespace {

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
    return wanted;
}

void set_timing(const text::options& given, std::uint64_t packets, recipe& wanted) {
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
    if (static_cast<double>(wanted.start) / micros_per_second + seconds >= pcap_end_of_time) {
        throw text::usage_error("the capture would end after 2106, which pcap cannot record; start or end it sooner");
    }
}

}  // namespace

order order_of(const text::options& given) {
    const auto normal = [&](const char* name) { return std::filesystem::path(*given.word(name)).lexically_normal(); };
    if (given.has("truth") && normal("truth") == normal("out")) {
        throw text::usage_error("--out and --truth name the same file; give each its own");
    }
    const auto snap_length = given.count("snap-length", 1, whole_packets).value_or(whole_packets);
    recipe wanted = recipe_of(given);
    const truth known = truth_of(wanted);
    set_timing(given, known.packets, wanted);
    wanted.concurrency = wanted.concurrency.value_or(concurrency_for_brief_flows(wanted, known));
    return {std::move(wanted), known, static_cast<std::uint32_t>(snap_length)};
}

}  // namespace flowcensus::synth
