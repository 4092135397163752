#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <future>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "analysis/estimate/survey/bin_timeline.hpp"
#include "analysis/estimate/survey/survey_request.hpp"

namespace flowcensus::analysis {

/// The bins that start in one period. The estimate is brief.
struct period {
    std::int64_t start = 0;
    std::int64_t seconds = 0;
    std::uint64_t bins = 0;
    size_estimate estimate;
    flow_load load;
};

struct rate_span {
    double lowest = 1;
    double highest = 0;
};

/// One protocol beside the other. Its shares are of the two together.
struct protocol_survey {
    size_estimate estimate;
    measured flow_share;
    double packet_share = 0;
    double byte_share = 0;
};

/// Both protocols, where any bin measured UDP.
struct protocol_split {
    protocol_survey tcp;
    protocol_survey udp;
    measured early_flows;  ///< UDP flows that began within one timeout of their run's start, and so perhaps before.
};

/// What the summaries of some bins show.
struct survey {
    flow_scope scope;
    size_estimate estimate;  ///< Its warnings include those about the files.
    measured connections;    ///< NaN if they are not known.
    flow_load load;
    std::optional<distribution> truth;
    std::optional<protocol_split> protocols;
    bins::bin_totals totals;
    revision_tally revisions;
    std::uint64_t unreadable_bins = 0;
    std::uint64_t duplicated_bins = 0;
    std::set<std::string> probes;  ///< Untrusted text.
    std::set<bins::method> methods;
    rate_span p_f;
    rate_span p_p;
    std::int64_t start = 0;
    std::int64_t end = 0;
    double active_share = 0;  ///< Of the flows, those still sending when they were last written...
    double no_fin_share = 0;  ///< ...and those with no FIN among their samples.
    std::vector<timeline_point> timeline;
    std::vector<period> series;  ///< Empty without `every`.

    /// Whether flows are timed only to their last sample, which makes durations and concurrent flows too small.
    [[nodiscard]] bool times_are_lower_bounds() const {
        return p_p.lowest < 1 || methods.contains(bins::method::ps_syn_fin_seq);
    }
};

/// Estimates each period as soon as the bins, which come newest first, have passed it. Other threads do so while the
/// next bins are read.
class series_builder {
public:
    series_builder(std::int64_t seconds, flow_scope scope, estimate_options options);

    void add(const bins::bin_summary& bin, const later_news& news);
    /// In time order.
    std::vector<period> finish();

private:
    void close_period();
    void collect(std::size_t left_running);

    std::int64_t seconds_;
    estimate_options options_;
    std::int64_t start_ = 0;
    bin_pool open_;
    std::deque<std::future<period>> pending_;
    std::vector<period> periods_;
};

/// Makes a survey from bins in the order that bins::read_bins() gives them, in memory that does not grow with their
/// histograms.
class survey_builder {
public:
    explicit survey_builder(survey_request request);

    /// A bin that is not `chosen` only lends its revisions.
    void add(const bins::bin_summary& bin, bool chosen = true);
    void add(const bins::read_bin& bin);

    [[nodiscard]] const bin_pool& pool() const { return pools_[static_cast<std::size_t>(found_.scope.protocols)]; }

    /// Call once, after the last add().
    survey finish(const bins::read_report& read = {});

private:
    void note_header(const bins::bin_summary& bin);
    void note_open_flows(const bins::bin_summary& bin);
    void fill_loads();
    [[nodiscard]] protocol_split split_protocols() const;
    void warn(const bins::read_report& read);

    survey_request request_;
    survey found_;
    revision_ledger ledger_;
    std::array<bin_pool, 3> pools_;  ///< By protocol_choice.
    std::optional<series_builder> series_;
    flow_sums early_flows_;
    load_history loads_;
    role_tally roles_;
    bool split_bins_ = false;
};

/// The share of `part` in it and `other` together. Their errors are independent.
measured share_beside(measured part, measured other);

/// Throws std::runtime_error if the pool is of UDP alone, and no bin measured it.
void require_protocol(const bin_pool& pool);

}  // namespace flowcensus::analysis
