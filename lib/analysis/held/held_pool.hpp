#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "bins/held.hpp"
#include "bins/revision.hpp"

namespace flowcensus::analysis {

/// The held flows of any number of bins, by their size in one unit.
class held_terms {
public:
    struct term {
        double chance = 1;
        double weight = 0;
        double spread = 0;
        double size_sum = 0;  ///< By weight.
        double first_sum = 0;

        [[nodiscard]] double size() const { return std::round(size_sum / weight); }
        [[nodiscard]] double first() const { return std::clamp(first_sum / weight, 0.0, std::max(size(), 0.0)); }
    };

    /// Adds `weight` flows of the class `key`, or takes them away. The square of a flow's term, times `spread`, is
    /// what it adds to the variance besides that of its admission.
    void add(bins::row_key key, double size, double first, bins::held_level level, double weight, double spread = 0);

    [[nodiscard]] const std::vector<term>& all() const { return terms_; }
    /// The size of the admitting packets, each weighted by it; 1 if there are none.
    [[nodiscard]] double typical_packet() const;

private:
    std::vector<term> terms_;
    bins::row_index index_;
};

/// The held flows of bins that are estimated alike.
class held_pool {
public:
    /// The bin has `selected` flows at the rate `p_f`. Its revisions are of other bins, and are not looked at.
    void add(const bins::held_rows& bin, double chance, std::uint64_t selected, double p_f);
    /// For a flow of a bin that has been added.
    void revise(const bins::held_revision& change, bins::protocol kind);
    /// A TCP flow can be admitted only until its bin is written. A selected one that grew later stands for those that
    /// were missed so. `row` is the flow as first written, and `chance` that of its bin.
    void add_missed(const bins::revision& change, const bins::flow_counts& row, double chance);

    [[nodiscard]] const held_terms& packets() const { return packets_; }
    [[nodiscard]] const held_terms& bytes() const { return bytes_; }
    /// The root mean square, over the flows, of the packets between two admissions.
    [[nodiscard]] double spacing() const { return std::sqrt(squared_spacings_ / flows_); }
    /// The mean of (1 - p_f) / p_f over the flows.
    [[nodiscard]] double odds() const { return odds_ / flows_; }

private:
    void add_flow(const bins::held_counts& counts, double weight, double spread);

    held_terms packets_;
    held_terms bytes_;
    double flows_ = 0;
    double squared_spacings_ = 0;
    double odds_ = 0;
};

}  // namespace flowcensus::analysis
