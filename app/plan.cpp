#include <fmt/core.h>

#include <iostream>

#include "analysis/report/plan_text.hpp"
#include "analysis/report/study_json.hpp"
#include "base/text/quantity.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"
#include "commands.hpp"
#include "probe/config/settings.hpp"
#include "probe/table/speed.hpp"
#include "study_options.hpp"

namespace flowcensus::app {
namespace {

constexpr help_text plan_help{
    "plan --link-rate RATE --active-flows N | --flow-rate N | --from-bins DIR [OPTIONS]",
    "Gives the highest Dual Sampling rates that a link and a flow table allow, and the error that they buy.\n"
    "Unless told the flow sizes, it assumes pareto:1.1 for the error; the rates do not depend on them.",
    "  flowcensus plan --link-rate 10G --access-time 200ns --table-size 100000 --active-flows 1e6\n"
    "  flowcensus plan --link-rate 100G --flow-rate 50000 --measure --yaml > probe.yaml\n"};

double positive_option(double value, std::string_view typed, std::string_view name) {
    if (!(value > 0)) {
        throw text::usage_error(fmt::format("{} is {}; give a value above 0", name, text::in_quotes(typed)));
    }
    return value;
}

analysis::forecast_request forecast_request_of(const po::variables_map& given) {
    const auto count = [&](const char* name, const char* otherwise, std::uint64_t least, std::uint64_t most) {
        return text::parse_count(text_of(given, name).value_or(otherwise), fmt::format("--{}", name), least, most);
    };
    analysis::forecast_request request;
    const std::string link_rate = *text_of(given, "link-rate");
    request.link.link_rate = positive_option(text::parse_bit_rate(link_rate, "--link-rate"), link_rate, "--link-rate");
    request.link.table_size = static_cast<double>(count("table-size", "1000000", 16, config::most_records));
    request.link.min_packet = static_cast<double>(count("min-packet", "40", 1, 65535));
    const std::string access = text_of(given, "access-time").value_or("100ns");
    request.link.access_time = text::parse_duration(access, "--access-time");
    if (positive_option(request.link.access_time.count(), access, "--access-time") >= 1) {
        throw text::usage_error(
            fmt::format("--access-time is {}, a second or more; give its unit, as in 200ns", text::in_quotes(access)));
    }
    if (given.count("active-flows") != 0) {
        request.link.active_flows = static_cast<double>(count("active-flows", "", 1, 1'000'000'000'000));
    }
    if (given.count("flow-rate") != 0) {
        const auto rate = static_cast<double>(count("flow-rate", "", 1, 1'000'000'000'000));
        request.arrivals = {rate, rate};
    }
    const char* usual_audit = given.count("yaml") != 0 ? "0.1" : "0";
    request.link.audit = text::parse_probability(text_of(given, "audit").value_or(usual_audit), "--audit", true);
    request.bin = std::chrono::seconds(count("bin-seconds", "60", 1, 86'400));
    request.follow = static_cast<unsigned>(count("follow", "4", 0, config::most_follow));
    request.target_stddev = target_stddev_of(given).value_or(request.target_stddev);
    return request;
}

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
    po::options_description options = plan_options();
    const auto given = parse(args, plan_help, options);
    if (!given) {
        return exit_done;
    }
    for (const auto& [one, other] : {std::pair{"json", "yaml"}, {"measure", "access-time"}}) {
        if (given->count(one) != 0 && given->count(other) != 0) {
            throw text::usage_error(fmt::format("--{} and --{} cannot go together; keep one", one, other));
        }
    }
    analysis::forecast_request request = forecast_request_of(*given);
    const auto traffic = traffic_of(*given);
    if (traffic && !request.arrivals) {
        request.arrivals = traffic->arrivals;
    }
    if (given->count("measure") != 0) {
        request.link.access_time = table::measure_access_time(static_cast<std::size_t>(request.link.table_size));
    }

    const analysis::forecast forecast = analysis::forecast_for(
        request, traffic ? traffic->sizes : analysis::parse_distribution("pareto:1.1", "the default"));
    if (given->count("yaml") != 0) {
        std::cout << report::plan_yaml(forecast);
        return exit_done;
    }
    std::cout << (given->count("json") != 0 ? report::plan_json(forecast) : report::plan_text(forecast)) << std::flush;
    log_study_warnings(forecast.warnings);
    return exit_done;
}

}  // namespace flowcensus::app
