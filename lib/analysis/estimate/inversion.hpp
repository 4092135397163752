#pragma once

#include <cstdint>

#include "analysis/estimate/size_weights.hpp"
#include "analysis/pooling/bin_pool.hpp"
#include "analysis/theory/method_model.hpp"

namespace flowcensus::analysis {

/// Stands for no limit on the sizes that an inversion tells apart.
inline constexpr std::uint64_t every_size = std::uint64_t{1} << 62U;

/// A share whose standard error is above this says nothing.
inline constexpr double hopeless_error = 0.25;

/// One sampled flow's weights: a column of the method's inverse matrix, allowing for repeated SYNs.
class flow_inverter {
public:
    /// A binomial column is lumped from size `limit` on.
    flow_inverter(bins::method method, double p_p, std::uint64_t limit = every_size);

    [[nodiscard]] const method_model& model() const { return model_; }
    [[nodiscard]] bool binomial() const { return model_.inverse_reach() == method_model::unbounded; }

    /// Replaces `points` by the flow's, tidy.
    void weigh(const bins::size_row& row, masses& points) const;
    /// Their moments, as if nothing were lumped.
    [[nodiscard]] size_moments moments(const bins::size_row& row, const masses& points) const;
    /// Their sum.
    [[nodiscard]] double flows(const bins::size_row& row) const;
    /// Their weight on one size.
    [[nodiscard]] double weight(const bins::size_row& row, std::uint64_t size) const;

    /// Packets of the flow that were certain to be sampled and that the matrix does not know of: its repeated SYNs.
    [[nodiscard]] std::uint32_t repeats(const bins::size_row& row) const;

private:
    [[nodiscard]] bool known_size(const bins::size_row& row) const;

    method_model model_;
    std::uint64_t limit_;
    /// A banded inverse has one column for all sizes past its reach. Entry i is the weight i sizes down.
    std::vector<double> band_;
};

struct inversion {
    size_weights weights;
    std::uint64_t limit = every_size;  ///< Sizes from here on are not told apart.
    bool sums_to_one = false;
    double flows_without_syn = 0;  ///< In the records of ps, ps-seq or sh, where there are more than chance explains.
};

/// The linear estimate for one stratum, by `mle` unless `kind` is `unbiased`. It ignores audit flows.
/// A binomial matrix is inverted for sizes under `most_sizes` at most.
inversion invert_packets(const stratum& bins, estimator kind, std::uint64_t most_sizes);

/// The flows on the link, or in the part of it that was pooled.
measured count_flows(const stratum& bins);

/// Whether the method's records hold a flow's first byte.
bool measures_bytes(const stratum& bins);

inversion invert_bytes(const stratum& bins, estimator kind);

/// How flows of one row enter the sums, for a method that starts at a selected SYN.
term_factors selected_factors(const stratum& bins, const flow_sums& flows, estimator kind, std::uint32_t syns);

/// Sets the count that divides the sums, for such a method.
void add_selected_flows(const stratum& bins, estimator kind, size_weights& weights);

}  // namespace flowcensus::analysis
