#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "analysis/estimate/survey/survey_request.hpp"
#include "analysis/query/flow_filter.hpp"
#include "analysis/query/grouping.hpp"
#include "analysis/workload/workload.hpp"
#include "base/text/options.hpp"

namespace flowcensus::analysis {

/// What --against names.
struct baseline {
    std::string typed;
    std::optional<std::int64_t> period;  ///< Seconds; none if `typed` is a path.
};

/// All that `flowcensus estimate` can be asked.
struct query_request {
    survey_request survey;
    std::optional<flow_filter> filter;
    std::optional<grouping> by;
    std::size_t most_groups = 20;  ///< Apart from the rest.
    std::optional<std::size_t> top;
    std::optional<baseline> against;
    std::optional<workload_format> workload;

    [[nodiscard]] bool timed() const { return survey.options.unit == size_unit::seconds; }
    [[nodiscard]] bool by_probe() const { return by && by->by() == grouping::kind::probe; }
    /// Whether the summaries are not enough.
    [[nodiscard]] bool reads_rows() const { return filter || timed() || (by && !by_probe()); }
    [[nodiscard]] bool reads_addresses() const {
        return (filter && filter->needs_addresses()) || (by && by->needs_addresses());
    }
    [[nodiscard]] bool wants(const flow_key& key, bins::protocol protocol) const {
        return survey.scope.has(protocol) && (!filter || filter->matches(key, protocol));
    }
};

/// Throws text::usage_error for options that make no sense.
query_request query_request_of(const text::options& given);

}  // namespace flowcensus::analysis
