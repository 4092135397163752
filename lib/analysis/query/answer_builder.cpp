#include "analysis/query/answer_builder.hpp"

#include <algorithm>
#include <stdexcept>

#include "analysis/estimate/fitted_sizes.hpp"

namespace flowcensus::analysis {
namespace {

survey_request in_sizes(survey_request request) {
    request.options.unit = request.options.unit == size_unit::seconds ? size_unit::packets : request.options.unit;
    return request;
}

survey_request of_part(survey_request request) {
    request.scope.part_of_link = true;
    return request;
}

/// Sizes give the count of flows and the coverage, whatever the unit.
void replace_by_durations(size_estimate& sizes, size_estimate durations) {
    durations.flows = sizes.flows;
    durations.coverage = sizes.coverage;
    sizes = std::move(durations);
}

measured total_in(size_unit unit, const bin_pool& pool, estimate_options options) {
    if (unit == size_unit::bytes && !measures_bytes(pool)) {
        return {NAN, NAN};
    }
    options.unit = unit;
    return pool.strata().empty() ? measured{} : fitted_sizes(pool, options).total();
}

/// Turns each group's `figure` from a sum into its share of all. Groups are sampled independently of each other.
void share_among(std::vector<flow_group>& groups, measured flow_group::*figure) {
    double all = 0;
    double variance = 0;
    for (const flow_group& group : groups) {
        all += (group.*figure).value;
        variance += std::pow((group.*figure).error, 2);
    }
    for (flow_group& group : groups) {
        const auto [own, error] = group.*figure;
        group.*figure = share_beside({own, error}, {all - own, std::sqrt(std::max(0.0, variance - error * error))});
    }
}

}  // namespace

part_survey::part_survey(const survey_request& request) : sizes_(in_sizes(request)) {
    if (request.options.unit == size_unit::seconds) {
        timed_.emplace(of_part(request));
    }
}

void part_survey::add(const bins::read_bin& bin, const bins::bin_summary& sizes, const bins::bin_summary& timed) {
    sizes_.add({sizes, bin.file, bin.chosen, bin.early});
    if (timed_) {
        timed_->add({timed, bin.file, bin.chosen, bin.early});
    }
}

survey part_survey::finish(const bins::read_report& read) {
    survey found = sizes_.finish(read);
    if (timed_) {
        survey durations = timed_->finish(read);
        replace_by_durations(found.estimate, std::move(durations.estimate));
        for (std::size_t i = 0; i < found.series.size(); ++i) {
            replace_by_durations(found.series[i].estimate, std::move(durations.series.at(i).estimate));
        }
        found.protocols = std::nullopt;
        warn_of_coverage(pool(), found.estimate.coverage, found.estimate.warnings);
    }
    return found;
}

answer_builder::answer_builder(const query_request& request, const group_choice* groups)
    : request_(request),
      groups_(groups),
      cutter_(request, groups),
      link_(request.filter ? in_sizes(request.survey) : request.survey) {
    if (request.filter) {
        filtered_.emplace(of_part(request.survey));
    }
    survey_request of_group = request.reads_rows() ? of_part(request.survey) : request.survey;
    of_group.options.brief = true;
    of_group.truth = std::nullopt;
    while (groups != nullptr && grouped_.size() <= groups->labels().size()) {
        grouped_.emplace_back(of_group);
    }
}

void answer_builder::add(const bins::read_bin& bin) {
    if (!request_.reads_rows()) {
        link_.add(bin, bin.summary, bin.summary);
        if (groups_ != nullptr) {
            grouped_[groups_->place_of(bin.summary.header)].add(bin, bin.summary, bin.summary);
        }
        return;
    }
    const std::vector<cut_bin> parts = cutter_.cut(bin);
    const bins::read_bin used{bin.summary, bin.file, bin.chosen && !cutter_.lost_flows(), bin.early};
    if (filtered_) {
        filtered_->add(used, parts.back().sizes, parts.back().timed);
    }
    if (bin.summary.activity || filtered_) {
        link_.add(used, bin.summary, parts.back().timed);
    } else {
        bins::bin_summary completed = bin.summary;
        completed.activity = parts.back().sizes.activity;
        link_.add(used, completed, parts.back().timed);
    }
    for (std::size_t place = 0; place < grouped_.size(); ++place) {
        if (!request_.by_probe() || place == groups_->place_of(bin.summary.header)) {
            grouped_[place].add(used, parts[place].sizes, parts[place].timed);
        }
    }
}

void answer_builder::require_flows() const {
    if (cutter_.lost_all_flows()) {
        std::string why = "this needs the flow files, and none can be used";
        for (const std::string& warning : cutter_.warnings()) {
            why += "\n  " + warning;
        }
        throw std::runtime_error(why);
    }
    require_protocol(link_.pool());
}

survey answer_builder::finish_filtered(const bins::read_report& read) {
    const survey link = link_.finish();
    survey found = filtered_->finish(read);
    found.estimate.coverage = link.estimate.coverage;
    for (std::size_t i = 0; i < found.series.size(); ++i) {
        found.series[i].estimate.coverage = link.series.at(i).estimate.coverage;
    }
    warn_of_coverage(link_.pool(), link.estimate.coverage, found.estimate.warnings);
    if (found.estimate.sampled_flows == 0) {
        found.estimate.warnings.emplace_back("no sampled flow matches the filter");
    }
    return found;
}

std::vector<flow_group> answer_builder::finish_groups() {
    std::vector<flow_group> groups;
    for (std::size_t place = 0; place < grouped_.size(); ++place) {
        const bin_pool& pool = grouped_[place].pool();
        flow_group group{.rest = place == groups_->labels().size(),
                         .packet_share = total_in(size_unit::packets, pool, request_.survey.options),
                         .byte_share = total_in(size_unit::bytes, pool, request_.survey.options)};
        if (pool.strata().empty()) {
            continue;
        }
        group.key = group.rest ? "other" : groups_->labels()[place];
        group.name = request_.by->name_of(group.key);
        group.found = grouped_[place].finish();
        group.flow_share = group.found.estimate.flows;
        if (group.flow_share.value > 0 || group.packet_share.value > 0) {
            groups.push_back(std::move(group));
        }
    }
    for (const auto share : {&flow_group::flow_share, &flow_group::packet_share, &flow_group::byte_share}) {
        share_among(groups, share);
    }
    std::ranges::stable_sort(groups, {}, [](const flow_group& group) {
        return std::tuple(group.rest, -group.found.estimate.flows.value, -group.packet_share.value);
    });
    return groups;
}

answer answer_builder::finish(const bins::read_report& read) {
    require_flows();
    answer found{filtered_ ? finish_filtered(read) : link_.finish(read)};
    if (request_.filter) {
        found.filter = request_.filter->expression();
    }
    if (request_.by) {
        found.by = request_.by->name();
        found.groups = finish_groups();
    }
    found.unreadable_flow_files = cutter_.unreadable_files();
    found.damaged_input = found.unreadable_bins + found.unreadable_flow_files != 0;
    std::vector<std::string>& warnings = found.estimate.warnings;
    const std::vector<std::string> of_files = cutter_.warnings();
    warnings.insert(warnings.begin(), of_files.begin(), of_files.end());
    if (request_.timed() && found.times_are_lower_bounds()) {
        warnings.emplace_back(
            "not every packet was sampled, so a flow is timed only to its last sample: each duration is a lower "
            "bound, as is the number of flows open at once; at p_p = 1 they are exact");
    }
    return found;
}

}  // namespace flowcensus::analysis
