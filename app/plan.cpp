#include <spdlog/spdlog.h>

#include <iostream>

#include "analysis/report/study_report.hpp"
#include "commands.hpp"
#include "lab/plan/plan_report.hpp"
#include "study_options.hpp"

namespace flowcensus::app {
namespace {

constexpr help_text plan_help{
    "plan --link-rate RATE --active-flows N | --flow-rate N | --from-bins DIR [OPTIONS]",
    "Recommends settings for a link and a flow table, with the error that they buy. It then gives the highest Dual\n"
    "Sampling rates for the paper's router. Unless told the flow sizes, it assumes pareto:1.1.",
    "  flowcensus plan --link-rate 10G --flow-rate 2000 --udp-flow-rate 1500\n"
    "  flowcensus plan --link-rate 10G --access-time 200ns --table-size 100000 --active-flows 1e6\n"
    "  flowcensus plan --link-rate 100G --flow-rate 50000 --measure --recommend > probe.yaml\n"};

po::options_description plan_options() {
    po::options_description options;
    const auto value = [](const char* name) { return po::value<std::string>()->value_name(name); };
    auto add = options.add_options();
    add("link-rate", value("RATE")->required(), "bits a second, such as 10G");
    add("min-packet", value("BYTES"), "the smallest packet (default: 40)");
    add("access-time", value("TIME"), "of one table lookup or update (default: 100ns)");
    add("measure", "measure the access time of this machine's flow table instead");
    add("table-size", value("N"), "flow records (default: 1000000)");
    add("active-flows", value("N"), "flows that would hold a record at once, those still followed included");
    add("flow-rate", value("N"), "new flows a second; each holds a record for follow + 1 bins");
    add("udp-flow-rate", value("N"), "new UDP flows a second, to be measured too");
    add("carried-flows", value("N"), "flows open at once that have outlasted follow + 1 bins");
    add("packet-rate", value("N"), "packets a second at the peak (default: a link full of 700-byte packets)");
    add("bin-seconds", value("N"), "bins.seconds (default: 60)");
    add("follow", value("N"), "bins.follow (default: 4)");
    add("audit", value("SHARE"), "selected flows that are also counted exactly (default: 0, or 0.1 with --yaml)");
    add_traffic_options(options);
    add("target-stddev", value("S"), "the standard deviation wanted in every share (default: 0.001)");
    add("json", "print JSON");
    add("recommend", "print the recommended configuration for `flowcensus run`");
    add("yaml", "print that of the paper's router");
    return options;
}

}  // namespace

int plan_command(const arguments& args) {
    const auto given = read_options(args, plan_help, plan_options());
    if (!given) {
        return exit_done;
    }
    const auto traffic = analysis::traffic_of(*given);
    if (traffic) {
        log_study_warnings(traffic->warnings);
    }
    const plan::link_plan made = plan::plan_of(*given, traffic);
    if (given->has("recommend")) {
        std::cout << plan::recommended_yaml(made);
    } else if (given->has("yaml")) {
        std::cout << report::forecast_yaml(made.router);
    } else {
        std::cout << (given->has("json") ? plan::plan_json(made) : plan::plan_text(made)) << std::flush;
        for (const std::string& warning : made.router.warnings) {
            spdlog::warn("for the paper's router: {}", warning);
        }
    }
    return exit_done;
}

}  // namespace flowcensus::app
