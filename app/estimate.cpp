#include <malloc.h>
#include <spdlog/spdlog.h>

#include <cstdlib>
#include <iostream>

#include "analysis/estimate/survey.hpp"
#include "analysis/report/estimate_report.hpp"
#include "analysis/report/page.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"
#include "commands.hpp"

namespace flowcensus::app {
namespace {

constexpr help_text estimate_help{
    "estimate DIR|FILE... [OPTIONS]",
    "Estimates the distribution of flow sizes, with its errors, from the bins that \"flowcensus run\" wrote.\n"
    "It pools any number of bins, probes and rates.",
    "  flowcensus estimate flowcensus-out\n"
    "  flowcensus estimate flowcensus-out --estimator nonneg --html report.html\n"
    "  flowcensus estimate flowcensus-out --from 2024-01-31T09:00 --every 5m --csv\n"};

po::options_description estimate_flags() {
    const auto word = [](const char* name) { return po::value<std::string>()->value_name(name); };
    po::options_description options;
    auto add = options.add_options();
    add("estimator", word("NAME")->default_value("mle"), "mle, unbiased or nonneg");
    add("protocol", word("NAME")->default_value("tcp"), "tcp, udp or all");
    add("unit", word("UNIT")->default_value("packets"), "packets, or bytes of payload");
    add("max-size", word("W")->default_value("1000"),
        "the last size with a row of its own in JSON and CSV; at most 100000");
    add("from", word("TIME"), "use bins that start at or after this UTC time or epoch second");
    add("to", word("TIME"), "use bins that start before it");
    add("probe", po::value<std::vector<std::string>>()->value_name("NAME"), "use this probe's bins; can be repeated");
    add("every", word("PERIOD"), "add a series with a row for each period, such as 5m");
    add("plain", "the paper's estimator on the rows as first written, with no correction");
    add("truth", word("FILE"), "show this histogram of true sizes beside the estimate");
    add("json", "print JSON");
    add("csv", "print CSV");
    add("html", word("FILE"), "also write a page with charts");
    return options;
}

bool locale_is_utf8() {
    for (const char* name : {"LC_ALL", "LC_CTYPE", "LANG"}) {
        if (const char* value = std::getenv(name); value != nullptr && *value != '\0') {
            return text::lower(value).find("utf") != std::string::npos;
        }
    }
    return false;
}

}  // namespace

int estimate_command(const arguments& args) {
    const auto given = read_options(args, estimate_help, estimate_flags(), "bins");
    if (!given) {
        return exit_done;
    }
    const bool json = given->has("json");
    const bool csv = given->has("csv");
    if (json && csv) {
        throw text::usage_error("give --json or --csv, not both");
    }
    // A series frees and takes a few megabytes for each period. Returning them to the kernel would double its time.
    mallopt(M_MMAP_THRESHOLD, 16 << 20);
    mallopt(M_TRIM_THRESHOLD, 64 << 20);
    const analysis::survey found = analysis::survey_bins(analysis::survey_request_of(*given));
    std::cout << (json  ? report::estimate_json(found)
                  : csv ? report::estimate_csv(found)
                        : report::estimate_text(found, locale_is_utf8()))
              << std::flush;
    for (const std::string& warning : found.estimate.warnings) {
        spdlog::warn("{}", warning);
    }
    if (const auto page = given->word("html")) {
        report::write_page(report::page_kind::estimate, report::estimate_json(found), *page);
    }
    return found.unreadable_bins != 0 ? exit_damaged : exit_done;
}

}  // namespace flowcensus::app
