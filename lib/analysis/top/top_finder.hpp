#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "analysis/pooling/bin_pool.hpp"
#include "analysis/top/top_flow.hpp"
#include "bins/flow_csv.hpp"
#include "bins/storage/bin_reader.hpp"

namespace flowcensus::analysis {

struct top_request {
    std::size_t count = 10;
    measured top_flow::*ranked_by = &top_flow::packets;
    flow_scope scope;
    bins::bin_filter bins;
    std::function<bool(const flow_key&, bins::protocol)> wanted;  ///< Empty for all flows.
};

/// Finds the largest flows of the chosen bins among the selected and the held, in memory that follows their number
/// and not that of the rows. A flow that is both, or that was revised, is listed once.
class top_finder {
public:
    explicit top_finder(top_request request) : request_(std::move(request)) {}

    /// Reads the bin's files of rows.
    void add(const bins::read_bin& bin);

    /// Largest first.
    [[nodiscard]] std::vector<top_flow> flows() const;
    /// Says how many files could not be read, and names one.
    [[nodiscard]] std::optional<std::string> damage() const;

private:
    /// What the two samples last said of one flow.
    struct candidate {
        std::optional<top_flow> selected;
        std::optional<top_flow> held;

        [[nodiscard]] bool overlaps(const top_flow& flow) const;
        [[nodiscard]] top_flow best() const;
    };
    using sample = std::optional<top_flow> candidate::*;
    using run_name = std::pair<std::string, std::string>;

    template <typename Row, typename Use>
    void read(const bins::read_bin& bin, bins::row_file file, Use use);
    void consider(const top_flow& flow, sample from, std::size_t run);
    void forget_small_flows();

    top_request request_;
    std::map<run_name, std::size_t> runs_;
    std::map<std::size_t, microtime> early_until_;  ///< By run: a UDP flow seen by then may have begun before it.
    /// By run, and by the protocol and the key's bytes.
    std::multimap<std::pair<std::size_t, std::string>, candidate> candidates_;
    double least_ = 0;  ///< Nothing smaller can be among the largest.
    std::size_t unread_files_ = 0;
    std::string first_unread_;
};

}  // namespace flowcensus::analysis
