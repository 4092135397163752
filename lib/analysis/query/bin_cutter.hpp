#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "analysis/query/group_choice.hpp"
#include "analysis/query/row_scan.hpp"

namespace flowcensus::analysis {

/// The summary that a bin would have had with only some of its flows.
struct cut_bin {
    bins::bin_summary sizes;
    bins::bin_summary timed;  ///< With timed_counts(), if the request is for durations.
};

/// Cuts bins down by their files of rows, and keeps account of the files that it could not use.
class bin_cutter {
public:
    /// `groups` may be null. Both must outlive the cutter.
    bin_cutter(const query_request& request, const group_choice* groups) : request_(request), groups_(groups) {}

    /// A part for each place of the groups, and last the one for all the flows that the request wants.
    std::vector<cut_bin> cut(const bins::read_bin& bin);
    /// Whether that bin's own flows could not be read, so that its parts hold only its revisions.
    [[nodiscard]] bool lost_flows() const { return lost_flows_; }

    [[nodiscard]] bool lost_all_flows() const { return lost_bins_ != 0 && flows_left_out_ == all_flows_; }
    [[nodiscard]] std::uint64_t unreadable_files() const { return unreadable_; }
    /// Each names a file, or sums the rest, with what it costs.
    [[nodiscard]] std::vector<std::string> warnings() const;

private:
    std::vector<cut_bin> cut_sources(const bins::read_bin& bin, const std::vector<row_source>& sources,
                                     std::size_t& reading);
    void note_unreadable(const bins::read_bin& bin, row_source source, const std::string& why);

    const query_request& request_;
    const group_choice* groups_;
    bool lost_flows_ = false;
    bool lost_held_ = false;
    std::uint64_t unreadable_ = 0;
    std::vector<std::string> named_;
    std::uint64_t lost_bins_ = 0;
    double flows_left_out_ = 0;  ///< On the link.
    double all_flows_ = 0;
    std::uint64_t released_bins_ = 0;
    bool released_at_p_p_ = false;  ///< One of those sampled its packets.
};

}  // namespace flowcensus::analysis
