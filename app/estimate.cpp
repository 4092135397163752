#include <fmt/core.h>
#include <malloc.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <iostream>

#include "analysis/query/answer.hpp"
#include "analysis/report/estimate_report.hpp"
#include "analysis/report/page.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"
#include "commands.hpp"
#include "probe/input/file/inspect.hpp"

namespace flowcensus::app {
namespace {

constexpr help_text estimate_help{
    "estimate DIR|FILE... [OPTIONS]",
    "Estimates the distribution of flow sizes, with its errors, from the bins that \"flowcensus run\" wrote.\n"
    "It pools any number of bins, probes and rates.",
    "  flowcensus estimate flowcensus-out\n"
    "  flowcensus estimate flowcensus-out --estimator nonneg --html report.html\n"
    "  flowcensus estimate flowcensus-out --from 2024-01-31T09:00 --every 5m --csv\n"
    "  flowcensus estimate flowcensus-out --filter 'net 10.0.0.0/8' --by service\n"
    "  flowcensus estimate flowcensus-out --from -1h --against 1d\n"
    "  flowcensus estimate flowcensus-out --export hpcc > workload.txt\n"};

po::options_description estimate_flags() {
    const auto word = [](const char* name) { return po::value<std::string>()->value_name(name); };
    po::options_description options;
    auto add = options.add_options();
    add("estimator", word("NAME")->default_value("mle"), "mle, unbiased or nonneg");
    add("protocol", word("NAME"), "tcp, udp or all (default: tcp)");
    add("unit", word("UNIT")->default_value("packets"), "packets, bytes or seconds; bytes are payload");
    add("max-size", word("W")->default_value("1000"),
        "the last size with a row of its own in JSON and CSV; at most 100000");
    add("from", word("TIME"), "use bins that start at or after this UTC time or epoch second; -1h is an hour ago");
    add("to", word("TIME"), "use bins that start before it");
    add("probe", po::value<std::vector<std::string>>()->value_name("NAME"), "use this probe's bins; can be repeated");
    add("every", word("PERIOD"), "add a series with a row for each period, such as 5m");
    add("filter", word("EXPRESSION"),
        "only flows that match this tcpdump expression over addresses, ports and protocol");
    add("top", word("N"), "list the N largest flows, whether or not they were selected");
    add("by", word("KEY"),
        "service, src, dst, role, zone, ip-version or probe: add groups by it; src/N and dst/N group by prefix");
    add("groups", word("N"), "how many groups to give apart from the rest; 20 by default");
    add("against", word("DIR|PERIOD"),
        "compare with other bins, or with the same window this much earlier, such as 1d");
    add("export", word("FORMAT"), "hpcc, cdf, pfabric, homa or flow-models: print a simulator's workload");
    add("plain", "the paper's estimator on the rows as first written, with no correction");
    add("truth", word("FILE"), "show this histogram of true sizes beside the estimate");
    add("json", "print JSON");
    add("csv", "print CSV");
    add("html", word("FILE"), "also write a page with charts");
    return options;
}

bool is_capture(const std::string& path) {
    try {
        return std::filesystem::is_regular_file(path) && !input::inspect({path}).stream;
    } catch (const std::runtime_error&) {
        return false;
    }
}

void refuse_captures(const std::vector<std::string>& paths) {
    if (paths.empty() || !std::ranges::all_of(paths, is_capture)) {
        return;
    }
    std::string run = "flowcensus run";
    for (const std::string& path : paths) {
        run += " --pcap " + text::shell_word(path);
    }
    throw text::usage_error(
        fmt::format("{} is a capture, and estimate reads the bins that are made from one; try: {} --out bins && "
                    "flowcensus estimate bins",
                    text::in_quotes(paths.front()), run));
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
    refuse_captures(given->words("bins"));
    // A series frees and takes a few megabytes for each period. Returning them to the kernel would double its time.
    mallopt(M_MMAP_THRESHOLD, 16 << 20);
    mallopt(M_TRIM_THRESHOLD, 64 << 20);
    const analysis::answer found = analysis::answer_query(analysis::query_request_of(*given));
    std::cout << (found.workload ? *found.workload
                  : json         ? report::estimate_json(found)
                  : csv          ? report::estimate_csv(found)
                                 : report::estimate_text(found, locale_is_utf8()))
              << std::flush;
    for (const std::string& warning : found.estimate.warnings) {
        spdlog::warn("{}", warning);
    }
    if (const auto page = given->word("html")) {
        report::write_page(report::page_kind::estimate, report::estimate_json(found), *page);
    }
    return found.damaged_input ? exit_damaged : exit_done;
}

}  // namespace flowcensus::app
