#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "analysis/query/query_request.hpp"

namespace flowcensus::analysis {

/// The groups that get an estimate of their own. Each has a place, and the rest share the one after the last.
class group_choice {
public:
    /// Takes those with the largest share of flows, packets or bytes, which can need a pass over the flow files.
    explicit group_choice(const query_request& request);

    [[nodiscard]] const std::vector<std::string>& labels() const { return labels_; }
    [[nodiscard]] std::size_t place_of(const bins::bin_header& bin) const;
    [[nodiscard]] std::size_t place_of(const bins::bin_header& bin, const bins::flow_record& flow) const;

private:
    void choose_probes(const query_request& request);
    void choose_keys(const query_request& request);

    grouping by_;
    std::vector<bins::row_key> keys_;  ///< Rising; none for probes.
    std::vector<std::string> labels_;
};

}  // namespace flowcensus::analysis
