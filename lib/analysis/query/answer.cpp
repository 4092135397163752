#include "analysis/query/answer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "analysis/query/answer_builder.hpp"
#include "analysis/query/exported.hpp"
#include "analysis/top/top_finder.hpp"
#include "base/text/text_file.hpp"

namespace flowcensus::analysis {
namespace {

answer answer_once(const query_request& request, const group_choice* groups) {
    answer_builder builder(request, groups);
    const bins::read_report read = bins::read_bins(request.survey.paths, request.survey.filter,
                                                   [&](const bins::read_bin& bin) { builder.add(bin); });
    answer found = builder.finish(read);
    if (request.workload) {
        workload file = exported_workload(request, builder.pool());
        found.workload = std::move(file.text);
        found.estimate.warnings.insert(found.estimate.warnings.end(), file.warnings.begin(), file.warnings.end());
    }
    return found;
}

std::int64_t end_of_bins(const survey_request& request) {
    std::int64_t end = INT64_MIN;
    bins::read_bins(request.paths, request.filter, [&](const bins::read_bin& bin) {
        const bins::bin_header& header = bin.summary.header;
        end = bin.chosen ? std::max(end, header.start + std::max<std::int64_t>(header.seconds, 1)) : end;
    });
    return end;
}

query_request baseline_request(query_request request, const answer& now) {
    bins::bin_filter& window = request.survey.filter;
    if (const auto period = request.against->period) {
        window.from = window.from.value() - *period;
        window.to = window.to.value_or(now.end) - *period;
    } else {
        request.survey.paths = {request.against->typed};
        window.from = window.to = std::nullopt;
    }
    request.survey.every = std::nullopt;
    request.survey.truth = std::nullopt;
    return request;
}

std::vector<difference> differences_between(const answer& now, const answer& other) {
    difference_list list;
    list.add_flow_rates(now.estimate.flows, now.load.covered, other.estimate.flows, other.load.covered);
    list.add_distributions(now.estimate, other.estimate);
    if (now.estimate.sampled_flows == 0 || other.estimate.sampled_flows == 0) {
        return list.marked();
    }
    const flow_group none{.flow_share = {}};
    const auto same_in = [&](const answer& side, const flow_group& group) -> const flow_group& {
        const auto same = std::ranges::find_if(
            side.groups, [&](const flow_group& next) { return next.key == group.key && next.rest == group.rest; });
        return same != side.groups.end() ? *same : none;
    };
    const auto add = [&](const std::string& key, const flow_group& group, const flow_group& before) {
        list.add_group(key, group.found.estimate, before.found.estimate, {group.flow_share, before.flow_share},
                       {&now.estimate, &other.estimate});
    };
    for (const flow_group& group : now.groups) {
        add(group.key, group, same_in(other, group));
    }
    for (const flow_group& before : other.groups) {
        if (&same_in(now, before) == &none) {
            add(before.key, none, before);
        }
    }
    return list.marked();
}

void compare(answer& now, const query_request& request, const group_choice* groups) {
    const baseline& against = request.against.value();
    const std::string label = against.period ? against.typed + " earlier" : against.typed;
    const std::string prefix = fmt::format("--against {}: ", text::printable(against.typed));
    answer other;
    try {
        other = answer_once(baseline_request(request, now), groups);
    } catch (const std::runtime_error& error) {
        throw std::runtime_error(prefix + error.what());
    }
    std::vector<std::string>& warnings = now.estimate.warnings;
    for (const std::string& warning : other.estimate.warnings) {
        if (std::ranges::count(warnings, warning) == 0) {
            warnings.push_back(prefix + warning);
        }
    }
    if (against.period && other.end > now.start) {
        warnings.push_back(
            prefix + "the two windows share bins, which hides differences; give a longer period or a later --from");
    }
    now.damaged_input = now.damaged_input || other.damaged_input;
    std::vector<difference> differences = differences_between(now, other);
    now.against = comparison{label, std::move(static_cast<survey&>(other)), std::move(differences)};
}

void add_top_flows(answer& found, const query_request& request, std::size_t count) {
    const survey_request& survey = request.survey;
    top_finder finder({count, survey.options.unit == size_unit::bytes ? &top_flow::bytes : &top_flow::packets,
                       survey.scope, survey.filter,
                       [&](const flow_key& key, bins::protocol kind) { return request.wants(key, kind); }});
    bins::read_bins(survey.paths, survey.filter, [&](const bins::read_bin& bin) { finder.add(bin); });
    found.top_flows = finder.flows();
    if (const std::optional<std::string> damage = finder.damage()) {
        found.estimate.warnings.push_back(*damage);
        found.damaged_input = true;
    }
    if (found.totals.held_accesses == 0) {
        found.estimate.warnings.emplace_back(
            "these bins have no held flows, so the top flows are only those that were selected; set sampling.hold");
    }
}

}  // namespace

answer answer_query(query_request request) {
    if (bins::bin_filter& window = request.survey.filter; request.against && request.against->period && !window.from) {
        window.from = end_of_bins(request.survey) - *request.against->period;
    }
    const std::optional<group_choice> choice = request.by ? std::optional(group_choice(request)) : std::nullopt;
    const group_choice* groups = choice ? &*choice : nullptr;
    answer found = answer_once(request, groups);
    if (request.top) {
        add_top_flows(found, request, *request.top);
    }
    if (request.against) {
        compare(found, request, groups);
    }
    return found;
}

}  // namespace flowcensus::analysis
