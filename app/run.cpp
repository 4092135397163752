#include "probe/runtime/run.hpp"

#include <algorithm>
#include <iostream>

#include "commands.hpp"
#include "probe/config/load.hpp"
#include "probe/inference/inferrer.hpp"

namespace flowcensus::app {

int run_command(const arguments& args) {
    static constexpr help_text help{
        "run [-c FILE] [--pcap FILE]... [--interface NAME] [--out DIR] [--udp] [--duration TIME]\n"
        "                      [--set KEY=VALUE]... [--check] [-- EAL ARGS]",
        "Samples the flows of a link or of captures, and writes their files for each bin of time.\n"
        "SIGINT and SIGTERM write the open bins and stop. SIGHUP reloads the sampling rates, and SIGUSR1\n"
        "prints the counters so far.",
        "  flowcensus run --pcap link.pcap --out bins\n"
        "  flowcensus run --pcap link.pcap --set sampling.p_f=1/100 --set sampling.seed=1\n"
        "  flowcensus run --interface eth1 --udp --duration 10m\n"
        "  flowcensus run -c edge.yaml --check\n"};
    po::options_description options;
    auto add = options.add_options();
    add("config,c", po::value<std::string>()->value_name("FILE"), "read settings from this YAML file");
    add("pcap", po::value<std::vector<std::string>>()->multitoken()->value_name("FILE"),
        "replay captures, or directories of them, as one stream in time order; - is standard input");
    add("interface", po::value<std::string>()->value_name("NAME"), "capture from a kernel interface");
    add("out", po::value<std::string>()->value_name("DIR"), "write the bins here (default flowcensus-out)");
    add("udp", "measure UDP flows as well as TCP (sampling.udp)");
    add("duration", po::value<std::string>()->value_name("TIME"), "stop after running this long, such as 30s or 2h");
    add("set", po::value<std::vector<std::string>>()->value_name("KEY=VALUE"), "set a dotted key of the configuration");
    add("check", "check the settings, print them in full, and stop");

    const auto separator = std::find(args.begin(), args.end(), "--");
    const auto given = read_options({args.begin(), separator}, help, options);
    if (!given) {
        return exit_done;
    }
    const auto load = [&] {
        return config::load(given->word("config"), given->words("set"),
                            {given->words("pcap"), given->word("interface"), given->word("out"), given->has("udp")});
    };
    const config::settings settings = load();
    const auto duration = given->read("duration", runtime::parse_run_duration);
    if (given->has("check")) {
        inference::load_model(settings.sampling.model);
        std::cout << config::to_yaml(settings);
        return exit_done;
    }

    const runtime::run_summary summary =
        runtime::run({settings, {separator == args.end() ? separator : separator + 1, args.end()}, load, duration});
    std::cout << runtime::summary_text(summary) << std::flush;
    runtime::log_troubles(summary);
    if (summary.bins_lost != 0) {
        return exit_failed;
    }
    return summary.damage.empty() ? exit_done : exit_damaged;
}

}  // namespace flowcensus::app
