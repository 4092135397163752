#include "analysis/estimate/survey/survey_request.hpp"

#include <fmt/core.h>

#include <cmath>

#include "base/text/usage_error.hpp"
#include "base/text/utc_time.hpp"

namespace flowcensus::analysis {
namespace {

estimate_options estimate_options_of(const text::options& given) {
    estimate_options options;
    options.estimator = given.choice("estimator", estimator_names, options.estimator);
    options.unit = given.choice("unit", size_unit_names, options.unit);
    options.max_size =
        static_cast<std::uint32_t>(given.count("max-size", 1, largest_max_size).value_or(options.max_size));
    options.use_audit = options.calibrate = options.use_revisions = options.use_totals = options.use_held =
        !given.has("plain");
    return options;
}

}  // namespace

std::int64_t parse_period(std::string_view typed, std::string_view what) {
    const double seconds = text::parse_duration(typed, what).count();
    if (seconds < 1 || seconds > 1e10 || std::abs(seconds - std::round(seconds)) > 1e-6) {
        throw text::usage_error(
            fmt::format("{} is {}; give a whole number of seconds, such as 5m", what, text::in_quotes(typed)));
    }
    return std::llround(seconds);
}

survey_request survey_request_of(const text::options& given) {
    const std::vector<std::string> paths = given.words("bins");
    survey_request request{
        .paths = {paths.begin(), paths.end()},
        .filter = {given.read("from", text::parse_time), given.read("to", text::parse_time), given.words("probe")},
        .scope = {given.choice("protocol", protocol_choice_names, protocol_choice::tcp)},
        .options = estimate_options_of(given),
        .every = given.read("every", parse_period)};
    if (paths.empty()) {
        throw text::usage_error(
            "name the directory that \"flowcensus run\" wrote, as in: flowcensus estimate flowcensus-out");
    }
    if (request.filter.from.value_or(INT64_MIN) >= request.filter.to.value_or(INT64_MAX)) {
        throw text::usage_error("--from must be before --to");
    }
    if (const auto file = given.word("truth")) {
        if (request.options.unit != size_unit::packets) {
            throw text::usage_error("--truth holds sizes in packets, so it cannot go with --unit bytes or seconds");
        }
        request.truth = parse_distribution("file:" + *file, "--truth");
    }
    return request;
}

}  // namespace flowcensus::analysis
