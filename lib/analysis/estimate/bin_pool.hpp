#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <vector>

#include "analysis/estimate/estimate.hpp"
#include "bins/bin.hpp"
#include "bins/bin_warnings.hpp"

namespace flowcensus::analysis {

/// Sums over flows, each of which was selected with its own bin's p_f.
struct flow_sums {
    double sampled = 0;  ///< Of 1.
    double scaled = 0;   ///< Of 1/p_f: the flows on the link that they stand for.
    double squared = 0;  ///< Of 1/p_f^2.

    void add(double flows, double inverse_p_f) {
        sampled += flows;
        scaled += flows * inverse_p_f;
        squared += flows * inverse_p_f * inverse_p_f;
    }
    /// The variance that selection gives `scaled`.
    [[nodiscard]] double variance() const { return squared - scaled; }
};

template <typename Row>
struct pooled {
    Row row;  ///< Its own count of flows is not used.
    flow_sums flows;
};

struct pooled_bytes {
    flow_sums flows;
    double bytes = 0;  ///< Sums, weighted by 1/p_f.
    double last_bytes = 0;
};

struct pooled_span {
    std::uint32_t length = 0;
    std::uint32_t sampled = 0;
    flow_sums flows;
    double drawn = 0;  ///< Weighted by 1/p_f.
};

/// Bins whose flows are inverted alike. They may differ in p_f, which only weights a flow.
class stratum {
public:
    bins::method method = bins::method::ds;
    double p_p = 1;
    double audit = 0;

    flow_sums flows;
    double without_fin = 0;  ///< Weighted by 1/p_f.
    std::vector<pooled<bins::size_row>> sizes;
    std::vector<pooled<bins::audit_row>> audited;
    std::vector<pooled_bytes> bytes;
    std::vector<pooled_span> spans;  ///< Of the bins with next to no drops or duplicates.

    void add(const bins::bin_summary& bin);
    /// The part of add() that gives the value of link_flows().
    void add_census(const bins::bin_summary& bin);

    /// Whether every flow starts at a selected SYN.
    [[nodiscard]] bool from_syn() const;
    /// Whether sizes rest on turning sequence numbers into packets.
    [[nodiscard]] bool infers() const;
    [[nodiscard]] bool has_audit() const { return infers() && audit > 1e-12 && !audited.empty(); }

    /// The flows that crossed the link: its SYNs, less the share of them that the census shows to be repeats.
    [[nodiscard]] measured link_flows() const;
    [[nodiscard]] double flows_per_syn() const;

private:
    double counted_flows_ = 0;  ///< Of bins that recorded every flow. The rest are of the other bins.
    double syns_ = 0;
    flow_sums census_flows_;
    flow_sums census_syns_;
    bins::row_index size_index_;
    bins::row_index audit_index_;
    bins::row_index byte_index_;
    bins::row_index span_index_;
};

/// Any number of bins, in memory that grows only with the number of distinct sizes.
class bin_pool {
public:
    using stratum_key = std::tuple<bins::method, double, double>;

    void add(const bins::bin_summary& bin);

    [[nodiscard]] const std::map<stratum_key, stratum>& strata() const { return strata_; }
    [[nodiscard]] const bins::bin_totals& totals() const { return totals_; }
    [[nodiscard]] double share_ending(bins::flow_end end) const;
    [[nodiscard]] std::uint64_t sampled_active() const { return sampled_active_; }

private:
    std::map<stratum_key, stratum> strata_;
    bins::bin_totals totals_;
    std::array<double, 5> ends_{};
    std::uint64_t sampled_active_ = 0;
};

}  // namespace flowcensus::analysis
