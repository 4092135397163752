#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "analysis/held/held_pool.hpp"
#include "analysis/pooling/measured.hpp"
#include "bins/bin.hpp"

namespace flowcensus::analysis {

/// Sums over flows, each of which was selected with its own bin's p_f. A revision that was selected at a lower p'
/// moves 1/p' and 1/(p_f p') from one row to another, so a row's sums can be negative.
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

/// A flow's bytes, and its last sample's part of them.
struct byte_size {
    double bytes = 0;
    double last_bytes = 0;
};

struct pooled_bytes {
    flow_sums flows;
    double weight = 0;   ///< Of the flows that are in the row now...
    byte_size sums;      ///< ...and their weighted sums.
    byte_size departed;  ///< The last flow that a revision took away.

    /// What stands for each of its flows.
    [[nodiscard]] byte_size mean() const {
        return flows.sampled > 0 ? byte_size{sums.bytes / weight, sums.last_bytes / weight} : departed;
    }
};

struct pooled_span {
    std::uint32_t length = 0;
    std::uint32_t sampled = 0;
    flow_sums flows;
    double drawn = 0;  ///< Weighted by 1/p_f.
};

/// Changes between nearly the same sizes, in flows that outlived others that a full table shed.
struct thinned_revisions {
    bins::flow_rows before;  ///< Of the first of them.
    bins::flow_rows after;
    double square = 0;  ///< Times the square of the change, it is the variance that the rows do not hold.
};

/// A bin's flows of one protocol.
struct bin_part {
    const bins::bin_header& header;
    bins::protocol protocol;
    bins::method method;  ///< UDP is always sampled as `fs` does.
    bins::rates rates;
    const bins::histogram& sizes;
    const bins::held_sizes& held;
};

/// Bins whose flows are inverted alike. They may differ in p_f, which only weights a flow.
class stratum {
public:
    bins::method method = bins::method::ds;
    double p_p = 1;
    double audit = 0;
    bool has_census = true;  ///< Whether the link's SYNs count its flows, as they do not for UDP or a chosen group.

    flow_sums flows;
    double without_fin = 0;  ///< Weighted by 1/p_f.
    std::vector<pooled<bins::size_row>> sizes;
    std::vector<pooled<bins::audit_row>> audited;
    std::vector<pooled_bytes> bytes;
    std::vector<pooled_span> spans;  ///< Of the bins with next to no drops or duplicates.
    std::optional<held_pool> held;   ///< Either all of its bins have held flows that can be used, or none has.

    using thinned_map = std::map<std::array<std::uint64_t, 6>, thinned_revisions>;
    thinned_map thinned_sizes;
    thinned_map thinned_bytes;
    flow_sums thinned_flows;  ///< Those revisions, each at its p'.
    byte_size overcounted;    ///< By how much the `sums` of `bytes` exceed the estimate, through those revisions.

    void add(const bin_part& bin);
    /// The part of add() that gives the value of link_flows().
    void add_census(const bin_part& bin);
    /// Replaces a flow of `own`, which was added. A flow's revisions come together and in order. Returns false, having
    /// changed no figure, if there is no such flow.
    bool revise(const bin_part& own, const bins::revision& change);

    /// Whether every flow starts at a selected SYN.
    [[nodiscard]] bool from_syn() const;
    /// Whether sizes rest on turning sequence numbers into packets.
    [[nodiscard]] bool infers() const;
    [[nodiscard]] bool has_audit() const { return infers() && audit > 1e-12 && !audited.empty(); }

    /// The flows that crossed the link: its SYNs, less the share of them that the census shows to be repeats.
    /// Without a census, those that the sampled flows stand for.
    [[nodiscard]] measured link_flows() const;
    [[nodiscard]] double flows_per_syn() const;

private:
    void add_span(const bins::span_row& row, double weight, double sign);
    void place(const bins::flow_rows& flow, flow_sums change, double weight);
    void note_thinning(const bins::flow_rows& before, const bins::flow_rows& after, double square);

    /// The earlier rows of the flow being revised, each with what 1/p rose by when the flow left it.
    std::vector<std::pair<bins::flow_rows, double>> left_behind_;
    double counted_flows_ = 0;  ///< Of bins that recorded every flow. The rest are of the other bins.
    double syns_ = 0;
    flow_sums census_flows_;
    flow_sums census_syns_;
    bins::row_index size_index_;
    bins::row_index audit_index_;
    bins::row_index byte_index_;
    bins::row_index span_index_;
};

}  // namespace flowcensus::analysis
