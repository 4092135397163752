#include <spdlog/spdlog.h>

#include "commands.hpp"
#include "lab/synth/generator.hpp"
#include "lab/synth/order.hpp"
#include "lab/synth/output.hpp"

namespace flowcensus::app {
namespace {

constexpr help_text synth_help{
    "synth --out FILE --flows N [--distribution SPEC] [--seed S] [--truth FILE] [OPTIONS]",
    "Writes a pcap file of interleaved flows whose sizes are known. Packets are evenly spaced, unless\n"
    "--flow-duration, --max-pause, --long, --early or --udp is given: flows then arrive over --duration, and each\n"
    "keeps its own time until it ends.",
    "  flowcensus synth --out made.pcap --flows 100000 --distribution pareto:1.2 --truth truth.csv\n"
    "  flowcensus synth --out - --flows 1e5 --duration 10m --ipv6 30% | flowcensus run --pcap - --out bins\n"
    "  flowcensus synth --out made.pcap --flows 1e4 --duration 1h --long 10% --early 1% --udp 40% --truth truth.csv\n"};

po::options_description synth_options() {
    po::options_description options;
    const auto value = [](const char* name) { return po::value<std::string>()->value_name(name); };
    auto add = options.add_options();
    add("out", value("FILE")->required(), "the capture to write; - is standard output");
    add("flows", value("N")->required(), "how many flows");
    add("distribution", value("SPEC")->default_value("pareto:1.2"), analysis::distribution_forms);
    add("seed", value("S")->default_value("1"), "the same seed gives the same file");
    add("truth", value("FILE"), "write TCP's true histogram as CSV, which --distribution reads back");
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
    add("flow-duration", value("TIME"), "the median for a flow of ten packets; larger ones last longer (default: 1s)");
    add("max-pause", value("TIME"), "the longest silence within a flow (default: 5m; for UDP, 30s at most)");
    add("long", value("SHARE"), "the share of flows that last --long-duration; they gain packets to keep alive");
    add("long-duration", value("TIME"), "how long those last (default: 50m)");
    add("early", value("SHARE"), "the share of flows that began before the capture; --truth leaves them out");
    add("udp", value("SHARE"), "the share of flows that are UDP");
    add("udp-distribution", value("SPEC"), "their sizes (default: as --distribution)");
    add("udp-truth", value("FILE"), "write UDP's true histogram");
    return options;
}

}  // namespace

int synth_command(const arguments& args) {
    const auto given = read_options(args, synth_help, synth_options());
    if (!given) {
        return exit_done;
    }
    synth::order wanted = synth::order_of(*given);
    // Said first, since a heavy tail can make the file far larger than its author expects.
    const synth::truth& known = wanted.known;
    spdlog::info("writing {} packets in {} flows, {}over {:.6g} s", known.all_packets(), known.all_flows(),
                 wanted.traffic.timing ? "which start " : "",
                 static_cast<double>(known.all_packets()) / wanted.traffic.packets_per_second);
    if (known.early.flows != 0) {
        spdlog::info("{} of the packets are in {} TCP flows that began earlier", known.early.packets,
                     known.early.flows);
    }
    if (const auto file = given->word("truth")) {
        synth::write_truth(known, *file);
    }
    if (const auto file = given->word("udp-truth")) {
        synth::write_truth(known.udp, *file);
    }
    synth::write_pcap(*synth::generate(std::move(wanted.traffic)), *given->word("out"), wanted.snap_length);
    return exit_done;
}

}  // namespace flowcensus::app
