#include <iostream>

#include "analysis/report/study_report.hpp"
#include "commands.hpp"
#include "lab/plan/plan_options.hpp"
#include "study_options.hpp"

namespace flowcensus::app {
namespace {

constexpr help_text plan_help{
    "plan --link-rate RATE --active-flows N | --flow-rate N | --from-bins DIR [OPTIONS]",
    "Gives the highest Dual Sampling rates that a link and a flow table allow, and the error that they buy.\n"
    "Unless told the flow sizes, it assumes pareto:1.1 for the error; the rates do not depend on them.",
    "  flowcensus plan --link-rate 10G --access-time 200ns --table-size 100000 --active-flows 1e6\n"
    "  flowcensus plan --link-rate 100G --flow-rate 50000 --measure --yaml > probe.yaml\n"};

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
    add("bin-seconds", value("N"), "bins.seconds (default: 60)");
    add("follow", value("N"), "bins.follow (default: 4)");
    add("audit", value("SHARE"), "selected flows that are also counted exactly (default: 0, or 0.1 with --yaml)");
    add_traffic_options(options);
    add("target-stddev", value("S"), "the standard deviation wanted in every share (default: 0.001)");
    add("json", "print JSON");
    add("yaml", "print a configuration for `flowcensus run`");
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
    const analysis::forecast forecast = plan::forecast_of(*given, traffic);
    if (given->has("yaml")) {
        std::cout << report::plan_yaml(forecast);
        return exit_done;
    }
    std::cout << (given->has("json") ? report::plan_json(forecast) : report::plan_text(forecast)) << std::flush;
    log_study_warnings(forecast.warnings);
    return exit_done;
}

}  // namespace flowcensus::app
