#include <unistd.h>

#include <iostream>

#include "analysis/report/page.hpp"
#include "commands.hpp"
#include "lab/compare/compare_text.hpp"
#include "lab/compare/run_study.hpp"
#include "probe/input/file/open.hpp"
#include "study_options.hpp"

namespace flowcensus::app {
namespace {

constexpr help_text compare_help{
    "compare --pcap FILE... --rate P [OPTIONS]",
    "Counts a capture's flows exactly, runs each sampling method on it at the same cost with several seeds, and\n"
    "gives each one's error, cost and variance. ds runs at p_p = 0.7 under ESR, and at its best point under PPR.",
    "  flowcensus compare --pcap link.pcap --rate 0.01\n"
    "  flowcensus compare --pcap link.pcap --rate 5% --normalise ppr --method ds --method sh --html compare.html\n"};

void show_study_progress(std::size_t done, std::size_t runs) {
    std::cerr << "\r\033[K";
    if (done < runs) {
        std::cerr << "run " << done << " of " << runs << std::flush;
    }
}

}  // namespace

int compare_command(const arguments& args) {
    po::options_description options;
    auto add = options.add_options();
    add("pcap", po::value<std::vector<std::string>>()->multitoken()->required()->value_name("FILE..."),
        "captures, or directories of them, read as one stream in time order; - is standard input");
    add_method_options(options);
    add("repeats", po::value<std::string>()->value_name("N"), "runs of each method (default: 10)");
    add("seed", po::value<std::string>()->value_name("S"), "of the first run; each further run adds 1 (default: 1)");
    add("inference", po::value<std::string>()->value_name("KIND"), "model, paper or unit (default: model)");
    add("model", po::value<std::string>()->value_name("FILE"), "from `flowcensus train` (default: the built-in one)");
    add("estimator", po::value<std::string>()->value_name("NAME"), "mle, unbiased or nonneg (default: mle)");
    add("json", "print JSON");
    add("html", po::value<std::string>()->value_name("FILE"), "also write a page of figures");
    const auto given = read_options(args, compare_help, options);
    if (!given) {
        return exit_done;
    }
    compare::study_request request = compare::study_request_of(*given);
    if (isatty(STDERR_FILENO) != 0) {
        request.progress = show_study_progress;
    }

    const std::vector<std::string> files = given->words("pcap");
    const auto input = input::open_captures(files);
    compare::case_study study = compare::run_study(*input, request);
    study.captures = files;
    log_study_warnings(study.warnings);
    std::cout << (given->has("json") ? compare::compare_json(study) : compare::compare_text(study));
    if (const auto file = given->word("html")) {
        report::write_page(report::page_kind::compare, compare::compare_json(study), *file);
    }
    return input->damage().empty() ? exit_done : exit_damaged;
}

}  // namespace flowcensus::app
