#pragma once

#include <deque>
#include <optional>

#include "analysis/query/answer.hpp"
#include "analysis/query/bin_cutter.hpp"

namespace flowcensus::analysis {

/// The survey of one set of flows, in sizes or in durations.
class part_survey {
public:
    explicit part_survey(const survey_request& request);

    /// `bin` says what part the two summaries play. `timed` is used only for durations.
    void add(const bins::read_bin& bin, const bins::bin_summary& sizes, const bins::bin_summary& timed);
    /// Of the sizes.
    [[nodiscard]] const bin_pool& pool() const { return sizes_.pool(); }
    survey finish(const bins::read_report& read = {});

private:
    survey_builder sizes_;
    std::optional<survey_builder> timed_;
};

/// Surveys the link, the flows that a filter picks and each group, in one pass over the bins.
class answer_builder {
public:
    /// `groups` may be null. Both must outlive the builder.
    answer_builder(const query_request& request, const group_choice* groups);

    void add(const bins::read_bin& bin);
    /// Call once, after the last add().
    answer finish(const bins::read_report& read);

    /// Of the flows that the answer is about.
    [[nodiscard]] const bin_pool& pool() const { return (filtered_ ? *filtered_ : link_).pool(); }

private:
    void require_flows() const;
    survey finish_filtered(const bins::read_report& read);
    std::vector<flow_group> finish_groups();

    const query_request& request_;
    const group_choice* groups_;
    bin_cutter cutter_;
    part_survey link_;
    std::optional<part_survey> filtered_;
    std::deque<part_survey> grouped_;  ///< By place.
};

}  // namespace flowcensus::analysis
