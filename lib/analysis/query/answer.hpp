#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "analysis/estimate/survey/survey.hpp"
#include "analysis/query/differences.hpp"
#include "analysis/query/query_request.hpp"
#include "analysis/top/top_flow.hpp"

namespace flowcensus::analysis {

struct flow_group {
    std::string key;   ///< Untrusted text, if it is a probe's name.
    std::string name;  ///< Of a service, where this machine knows one.
    bool rest = false;
    survey found;  ///< Its estimate is brief.
    /// Of the flows of all groups.
    measured flow_share{NAN, NAN};
    measured packet_share{NAN, NAN};
    measured byte_share{NAN, NAN};
};

struct comparison {
    std::string label;  ///< Untrusted text.
    survey found;
    std::vector<difference> differences;

    [[nodiscard]] std::size_t marks() const { return std::ranges::count(differences, true, &difference::marked); }
};

/// All that `flowcensus estimate` reports. With a filter, the coverage and the counters stay those of the link.
struct answer : survey {
    std::optional<std::string> filter;
    std::optional<std::string> by;
    std::vector<flow_group> groups;                  ///< By falling flows, and the rest last.
    std::optional<std::vector<top_flow>> top_flows;  ///< Largest first.
    std::optional<comparison> against;
    std::optional<std::string> workload;
    std::uint64_t unreadable_flow_files = 0;
    bool damaged_input = false;  ///< Any file was left out, of these bins or those compared with.
};

/// Throws what bins::read_bins() throws, and std::runtime_error if no flow file that it needs can be used.
answer answer_query(query_request request);

}  // namespace flowcensus::analysis
