#include <iostream>

#include "analysis/estimate/survey/traffic.hpp"
#include "analysis/report/page.hpp"
#include "analysis/report/study_report.hpp"
#include "analysis/theory/study_options.hpp"
#include "base/text/usage_error.hpp"
#include "commands.hpp"
#include "study_options.hpp"

namespace flowcensus::app {
namespace {

constexpr help_text bound_help{
    "bound --theta A,B,... | --distribution SPEC | --from-bins DIR [OPTIONS]",
    "Gives the Cramér-Rao bound: the least error that each sampling method allows in the share of each flow size.\n"
    "Rates are as given (default: 1), or are set so that every method costs --rate.",
    "  flowcensus bound --theta 0.5,0.3,0.2 --method ds --p-f 0.01 --p-p 0.5 --flows 1e6\n"
    "  flowcensus bound --distribution exponential:0.05,50 --rate 0.005 --normalise esr --p-p 0.1\n"
    "  flowcensus bound --distribution pareto:1.2,1000 --rate 1% --target-stddev 0.001\n"};

}  // namespace

int bound_command(const arguments& args) {
    po::options_description options;
    add_traffic_options(options);
    add_method_options(options);
    auto add = options.add_options();
    add("max-size", po::value<std::string>()->value_name("W"),
        "leave out larger flows (default: none if all are within 10000 packets, else 1000)");
    add("flows", po::value<std::string>()->value_name("N"), "flows on the link (default: 1)");
    add("target-stddev", po::value<std::string>()->value_name("S"),
        "also give the flows needed to bring every share's standard deviation down to this");
    add("matrices", "also print each sampling matrix, its inverse and the Fisher information");
    add("json", "print JSON");
    add("html", po::value<std::string>()->value_name("FILE"), "also write a page of figures");
    const auto given = read_options(args, bound_help, options);
    if (!given) {
        return exit_done;
    }
    const analysis::bound_request request = analysis::bound_request_of(*given);
    const auto traffic = analysis::traffic_of(*given);
    if (!traffic) {
        throw text::usage_error("no flow sizes; give --theta 0.5,0.3,0.2, --distribution SPEC or --from-bins DIR");
    }
    log_study_warnings(traffic->warnings);

    const analysis::bound_study study = analysis::study_bounds(traffic->sizes, request);
    log_study_warnings(study.warnings);
    std::cout << (given->has("json") ? report::bound_json(study) : report::bound_text(study));
    if (const auto file = given->word("html")) {
        report::write_page(report::page_kind::bound, report::bound_json(study), *file);
    }
    return exit_done;
}

}  // namespace flowcensus::app
