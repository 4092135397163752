#include "analysis/query/query_request.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "base/text/usage_error.hpp"

namespace flowcensus::analysis {
namespace {

baseline baseline_of(const std::string& typed) {
    if (std::error_code ignored; std::filesystem::exists(typed, ignored)) {
        return {typed};
    }
    try {
        return {typed, parse_period(typed, "--against")};
    } catch (const text::usage_error&) {
        throw text::usage_error(fmt::format(
            "--against is {}; give a directory of bins that exists, or a period such as 1d", text::in_quotes(typed)));
    }
}

}  // namespace

query_request query_request_of(const text::options& given) {
    query_request request{survey_request_of(given)};
    if (const auto expression = given.word("filter")) {
        request.filter.emplace(*expression);
        if (request.filter->names_udp() && !given.has("protocol")) {
            request.survey.scope.protocols = protocol_choice::all;
        }
    }
    if (const auto key = given.word("by")) {
        request.by.emplace(*key);
    } else if (given.has("groups")) {
        throw text::usage_error("--groups counts the groups of --by; add one, such as --by service");
    }
    request.most_groups = given.count("groups", 1, 10'000).value_or(request.most_groups);
    request.top = given.count("top", 1, 1'000'000);
    if (request.top && request.timed()) {
        throw text::usage_error("--top ranks flows by packets or bytes, so it cannot go with --unit seconds");
    }
    if (request.top && given.has("csv")) {
        throw text::usage_error("--csv prints one table, which has no place for --top; use --json");
    }
    if (const auto typed = given.word("against")) {
        request.against = baseline_of(*typed);
    }
    if (given.has("export")) {
        request.workload = given.choice("export", workload_format_names, workload_format::cdf);
        for (const char* other : {"json", "csv", "by", "against", "every", "truth", "top"}) {
            if (given.has(other)) {
                throw text::usage_error(
                    fmt::format("--export prints one distribution and nothing else; leave out --{}", other));
            }
        }
        if (request.timed()) {
            throw text::usage_error("a workload file holds sizes, so --export cannot go with --unit seconds");
        }
        request.survey.options.unit =
            request.workload == workload_format::flow_models ? size_unit::packets : size_unit::bytes;
    }
    return request;
}

}  // namespace flowcensus::analysis
