#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "analysis/distribution/distribution.hpp"
#include "analysis/theory/signed_log.hpp"
#include "bins/method.hpp"

namespace flowcensus::analysis {

/// What a flow's observed size is. Methods of one family share a matrix, and differ in their rates and costs.
enum class matrix_family : std::uint8_t {
    syn_to_last,    ///< Packets from the SYN to the last sample: ds, fs, ps-syn-seq, ps-syn-fin-seq.
    syn_and_count,  ///< The SYN and the samples after it: ds-noseq, ps-syn.
    count,          ///< The samples: ps.
    first_to_last,  ///< Packets from the first sample to the last: ps-seq.
    first_to_end,   ///< Packets from the first sample to the flow's end: sh.
};

/// The mathematics of one method at given rates. Sizes count from 1, and theta[k - 1] is the share with k packets.
class method_model {
public:
    /// `in_force` is bins::rates_in_force(), or a bin's rates. Where a full table has lowered p_f, it thins the
    /// flows of any method, and so scales every row but row 0.
    method_model(bins::method id, bins::rates in_force);

    [[nodiscard]] bins::method id() const { return id_; }
    [[nodiscard]] matrix_family family() const { return family_; }
    [[nodiscard]] double p_f() const { return p_f_; }
    [[nodiscard]] double p_p() const { return p_p_; }

    /// Whether every flow has the same chance, p_f, of being seen.
    [[nodiscard]] bool selects_by_syn() const;

    /// b_jk: the chance that a flow of `size` packets is seen with size `seen`, where 0 means not seen.
    [[nodiscard]] signed_log chance(std::uint64_t seen, std::uint64_t size) const;

    /// Entry (size, seen) of the inverse of the matrix without row 0, which does not depend on W: what one flow seen
    /// with size `seen` adds to the unbiased count of flows of `size` packets.
    [[nodiscard]] signed_log inverse(std::uint64_t size, std::uint64_t seen) const;

    /// inverse(size, seen) is zero unless 0 <= seen - size <= this. Binomial matrices with p_p < 1 give `unbounded`.
    [[nodiscard]] std::uint64_t inverse_reach() const;
    static constexpr std::uint64_t unbounded = std::uint64_t{1} << 62U;

    /// The sum of column `seen` of the inverse: what one such flow adds to the unbiased count of all flows.
    [[nodiscard]] signed_log flow_weight(std::uint64_t seen) const;

    /// Entry `seen` of a vector v with v B = 0 and v_0 = 1. It is 1 - flow_weight(), without the cancellation.
    [[nodiscard]] signed_log null_vector(std::uint64_t seen) const;

    /// d = B theta, for seen sizes 0 to W. It takes O(W) time, or O(W^2) for a binomial matrix.
    [[nodiscard]] std::vector<signed_log> seen_shares(std::span<const double> theta) const;

    /// The packet processing rate: the share of packets that cost a table access.
    [[nodiscard]] double ppr(const distribution& sizes) const;

    /// The effective sampling rate: the share of packets that end up in a record.
    [[nodiscard]] double esr(const distribution& sizes) const;

private:
    [[nodiscard]] bool binomial() const;
    [[nodiscard]] signed_log p_to(std::uint64_t power) const;
    [[nodiscard]] signed_log q_to(std::uint64_t power) const;
    [[nodiscard]] signed_log minus_q_to(std::uint64_t power) const;
    [[nodiscard]] signed_log unthinned_null_vector(std::uint64_t seen) const;

    bins::method id_;
    matrix_family family_;
    double p_f_;
    double p_p_;
    signed_log log_p_f_;
    signed_log log_p_;
    signed_log log_q_;
};

}  // namespace flowcensus::analysis
