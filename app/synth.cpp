#include <spdlog/spdlog.h>

#include <cmath>
#include <filesystem>

#include "base/text/quantity.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/utc_time.hpp"
#include "commands.hpp"
#include "lab/synth/generator.hpp"
#include "lab/synth/output.hpp"

namespace flowcensus::app {
namespace {

constexpr help_text synth_help{
    "synth --out FILE --flows N [--distribution SPEC] [--seed S] [--truth FILE] [OPTIONS]",
    "Writes a pcap file of interleaved TCP flows whose sizes are known.",
    "  flowcensus synth --out made.pcap --flows 100000 --distribution pareto:1.2 --truth truth.csv\n"
    "  flowcensus synth --out - --flows 1e5 --duration 10m --ipv6 30% | flowcensus run --pcap - --out bins\n"};

po::options_description synth_options() {
    po::options_description options;
    const auto value = [](const char* name) { return po::value<std::string>()->value_name(name); };
    auto add = options.add_options();
    add("out", value("FILE")->required(), "the capture to write; - is standard output");
    add("flows", value("N")->required(), "how many flows");
    add("distribution", value("SPEC")->default_value("pareto:1.2"), analysis::distribution_forms);
    add("seed", value("S")->default_value("1"), "the same seed gives the same file");
    add("truth", value("FILE"), "write the true histogram as CSV, which --distribution reads back");
    add("max-size", value("N"), "cut larger flows to this many packets");
    add("max-packets", value("N"), "stop at this many packets, with fewer flows if need be");
    add("concurrency", value("N"),
        "flows open at once (default: a tenth of them, up to 10000; fewer in a slow capture)");
    add("packet-rate", value("N"), "packets a second (default: 1e6)");
    add("duration", value("TIME"), "spread the packets over this long instead, such as 10m");
    add("start", value("TIME"), "the first packet's time, in UTC or epoch seconds (default: 2024-01-01)");
    add("ipv6", value("SHARE")->default_value("0"), "the share of flows over IPv6");
    add("repeated-syn", value("SHARE")->default_value("0"), "the share of flows whose second packet repeats the SYN");
    add("payload", value("BYTES")->default_value("1"), "data in each packet between the SYN and the FIN");
    add("snap-length", value("BYTES"), "keep only this much of each packet");
    return options;
}

std::optional<std::uint64_t> synth_count(const po::variables_map& given, const char* name, std::uint64_t least,
                                         std::uint64_t most) {
    const auto typed = text_of(given, name);
    return typed ? std::optional(text::parse_count(*typed, fmt::format("--{}", name), least, most)) : std::nullopt;
}

synth::recipe recipe_from(const po::variables_map& given) {
    const auto share = [&](const char* name) {
        return text::parse_probability(given[name].as<std::string>(), fmt::format("--{}", name), true);
    };
    synth::recipe wanted{analysis::parse_distribution(given["distribution"].as<std::string>(), "--distribution")};
    wanted.flows = synth_count(given, "flows", 1, synth::most_flows).value_or(wanted.flows);
    wanted.seed = synth_count(given, "seed", 0, UINT64_MAX).value_or(wanted.seed);
    wanted.max_size = synth_count(given, "max-size", 1, analysis::largest_flow).value_or(wanted.max_size);
    wanted.max_packets = synth_count(given, "max-packets", 1, INT64_MAX).value_or(wanted.max_packets);
    wanted.concurrency = synth_count(given, "concurrency", 1, synth::most_concurrency);
    wanted.payload = static_cast<std::uint32_t>(synth_count(given, "payload", 0, synth::most_payload).value_or(1));
    wanted.ipv6_share = share("ipv6");
    wanted.repeated_syn_share = share("repeated-syn");
    return wanted;
}

void set_timing(const po::variables_map& given, std::uint64_t packets, synth::recipe& wanted) {
    if (const auto start = text_of(given, "start")) {
        const std::int64_t seconds = text::parse_time(*start, "--start");
        if (seconds < 0 || seconds > UINT32_MAX) {
            throw text::usage_error("--start is outside the years 1970 to 2106, which pcap can record");
        }
        wanted.start = seconds * micros_per_second;
    }
    const auto rate = text_of(given, "packet-rate");
    const auto duration = text_of(given, "duration");
    if (rate && duration) {
        throw text::usage_error("--packet-rate and --duration each set the pace; give one of them");
    }
    if (rate) {
        wanted.packets_per_second = text::parse_number(*rate, "--packet-rate");
    } else if (duration) {
        wanted.packets_per_second =
            static_cast<double>(packets) / text::parse_duration(*duration, "--duration").count();
    }
    if (!std::isfinite(wanted.packets_per_second) || wanted.packets_per_second <= 0) {
        throw text::usage_error(fmt::format("{} must be more than 0", rate ? "--packet-rate" : "--duration"));
    }
    const double seconds = static_cast<double>(packets) / wanted.packets_per_second;
    if (static_cast<double>(wanted.start) / micros_per_second + seconds >= synth::pcap_end_of_time) {
        throw text::usage_error("the capture would end after 2106, which pcap cannot record; start or end it sooner");
    }
}

}  // namespace

int synth_command(const arguments& args) {
    po::options_description options = synth_options();
    const auto given = parse(args, synth_help, options);
    if (!given) {
        return exit_done;
    }
    const auto out = (*given)["out"].as<std::string>();
    const auto truth_file = text_of(*given, "truth");
    if (truth_file &&
        std::filesystem::path(*truth_file).lexically_normal() == std::filesystem::path(out).lexically_normal()) {
        throw text::usage_error("--out and --truth name the same file; give each its own");
    }
    const auto snap_length = synth_count(*given, "snap-length", 1, synth::whole_packets).value_or(synth::whole_packets);
    synth::recipe wanted = recipe_from(*given);
    const synth::truth known = synth::truth_of(wanted);
    set_timing(*given, known.packets, wanted);
    wanted.concurrency = wanted.concurrency.value_or(synth::concurrency_for_brief_flows(wanted, known));

    // Said first, since a heavy tail can make the file far larger than its author expects.
    spdlog::info("writing {} packets in {} flows, over {:.6g} s", known.packets, known.flows,
                 static_cast<double>(known.packets) / wanted.packets_per_second);
    if (truth_file) {
        synth::write_truth(known, *truth_file);
    }
    synth::write_pcap(*synth::generate(std::move(wanted)), out, static_cast<std::uint32_t>(snap_length));
    return exit_done;
}

}  // namespace flowcensus::app
