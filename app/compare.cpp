#include <unistd.h>

#include <iostream>

#include "lab/compare/compare_text.hpp"
#include "analysis/report/page.hpp"
#include "analysis/report/study_json.hpp"
#include "base/text/quantity.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"
#include "commands.hpp"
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

compare::study_request study_request_of(const po::variables_map& given) {
    const auto budget = budget_of(given);
    if (!budget) {
        throw text::usage_error("no rate; give the share of packets that each method may cost, such as --rate 0.01");
    }
    compare::study_request request{.methods = methods_of(given), .budget = *budget, .rates = rates_of(given)};
    if (const auto typed = text_of(given, "repeats")) {
        request.repeats = static_cast<unsigned>(text::parse_count(*typed, "--repeats", 1, 1000));
    }
    if (const auto typed = text_of(given, "seed")) {
        request.seed = text::parse_count(*typed, "--seed", 0, UINT64_MAX);
    }
    if (const auto typed = text_of(given, "inference")) {
        request.inference =
            static_cast<inference::kind>(text::parse_choice(*typed, "--inference", inference::kind_names));
    }
    if (const auto typed = text_of(given, "estimator")) {
        request.estimator =
            static_cast<analysis::estimator>(text::parse_choice(*typed, "--estimator", analysis::estimator_names));
    }
    request.model = text_of(given, "model").value_or("");
    return request;
}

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
        "captures, read in order as one stream; - is standard input");
    add_method_options(options);
    add("repeats", po::value<std::string>()->value_name("N"), "runs of each method (default: 10)");
    add("seed", po::value<std::string>()->value_name("S"), "of the first run; each further run adds 1 (default: 1)");
    add("inference", po::value<std::string>()->value_name("KIND"), "model, paper or unit (default: model)");
    add("model", po::value<std::string>()->value_name("FILE"), "from `flowcensus train` (default: the built-in one)");
    add("estimator", po::value<std::string>()->value_name("NAME"), "mle, unbiased or nonneg (default: mle)");
    add("json", "print JSON");
    add("html", po::value<std::string>()->value_name("FILE"), "also write a page of figures");
    const auto given = parse(args, compare_help, options);
    if (!given) {
        return exit_done;
    }
    compare::study_request request = study_request_of(*given);
    if (isatty(STDERR_FILENO) != 0) {
        request.progress = show_study_progress;
    }

    const std::vector<std::string> files = texts_of(*given, "pcap");
    const auto input = input::open_captures(files);
    analysis::case_study study = compare::run_study(*input, request);
    study.captures = files;
    log_study_warnings(study.warnings);
    std::cout << (given->count("json") != 0 ? report::compare_json(study) : report::compare_text(study));
    if (const auto file = text_of(*given, "html")) {
        report::write_page(report::page_kind::compare, report::compare_json(study), *file);
    }
    return input->damage().empty() ? exit_done : exit_damaged;
}

}  // namespace flowcensus::app
