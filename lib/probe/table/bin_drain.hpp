#pragma once

#include <span>

#include "bins/bin_header.hpp"
#include "bins/revision.hpp"
#include "probe/table/evictor.hpp"

namespace flowcensus::table {

/// A closed bin whose records are to leave the table.
struct departure {
    bin_place place = 1;
    std::uint64_t sequence = 0;
    std::int64_t start = 0;
    closing_time closing{};
    bool last = false;  ///< The input has ended, so no flow goes on.
    /// The bin's final thresholds, which may be below this table's own.
    per_protocol<sampling::hash_value> thresholds{{sampling::max_hash, sampling::max_hash}};
};

/// What is known of a bin once its records have left.
struct drained_bin {
    std::uint64_t census_flows = 0;
    std::uint64_t census_syns = 0;
    per_protocol<std::uint64_t> evicted_flows;
    std::uint64_t evicted_packets = 0;  ///< Of TCP.
    per_protocol<bins::open_flows> open;
};

/// Takes a closed bin out of the table, a bounded amount at a time: first its rows, carrying on the flows that may
/// still be open, then the revisions of all carried flows.
class bin_drain {
public:
    bin_drain(const table_options& options, flow_store& store, per_protocol<carried_flows>& carried,
              coverage_meter& coverage, evictor& evictions);

    /// A bin opens. The coin of the generation eight before it is no longer tossed, so that one's flows end.
    void follow(const cohort& newest);
    /// The RX stages may now hold back the flows above `threshold`, so no carried flow is selected at more.
    void cap(bins::protocol protocol, sampling::hash_value threshold);

    void start(const departure& bin);
    [[nodiscard]] bool has_rows() const { return store_.records_of(bin_.place) != 0; }
    [[nodiscard]] bool has_revisions() const { return round_ != protocols.size(); }

    // Each returns how many it gave, which may be none though more are to come.
    std::size_t rows(std::span<bins::flow_record> out);
    std::size_t revisions(std::span<bins::revised_flow> out);

    [[nodiscard]] const drained_bin& result() const { return result_; }
    /// The lowest among the carried TCP flows, when they were last revised.
    [[nodiscard]] sampling::hash_value carried_threshold() const { return carried_threshold_; }

private:
    bool write_row(slot at, bins::flow_record& row);
    bool carry_on(slot at, const bins::flow_record& row, bool reported);
    [[nodiscard]] std::optional<sampling::hash_value> threshold_if_half_open(slot at, const bins::flow_record& row);
    bool reverse_is_open(slot at);
    void prefetch_reverses(std::span<const slot> records) const;
    flow_status status_at(slot at);
    cohort_id carried_cohort_for(const cohort& rules);
    bool revise(carried_flows& flows, std::uint32_t at, bins::revised_flow& out);
    void count_open(bins::protocol protocol, const bins::flow_counts& now, const bins::flow_counts& written,
                    double p_f);
    void finish();

    microtime linger_;
    flow_store& store_;
    per_protocol<carried_flows>& carried_;
    coverage_meter& coverage_;
    evictor& evictor_;
    const cohort* newest_ = nullptr;
    /// The lowest since the last bin began to leave, and since the one before it did.
    per_protocol<sampling::hash_value> next_cap_{{sampling::max_hash, sampling::max_hash}};
    per_protocol<sampling::hash_value> cap_ = next_cap_;
    per_protocol<sampling::hash_value> latest_cap_ = next_cap_;

    departure bin_;
    per_protocol<double> p_f_;
    drained_bin result_;
    slot row_cursor_ = 0;
    std::size_t round_ = protocols.size();  ///< The protocol whose carried flows are being revised.
    std::uint32_t carried_cursor_ = 0;
    std::uint64_t answered_ = 0;    ///< The bin's TCP rows so far that have more than SYNs...
    std::uint64_t unanswered_ = 0;  ///< ...and the others.
    sampling::hash_value lowest_threshold_ = sampling::max_hash;
    sampling::hash_value carried_threshold_ = sampling::max_hash;
    access_counts uncharged_;  ///< The budget is for samples: a router exports in the time that they leave over.
};

}  // namespace flowcensus::table
