#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "analysis/estimate/error_floor.hpp"
#include "analysis/estimate/held_fit.hpp"
#include "analysis/estimate/inversion.hpp"
#include "analysis/pooling/bin_pool.hpp"

namespace flowcensus::analysis {

/// One estimator's distribution over all strata of a pool, and the figures that can be read from it.
class fitted_sizes {
public:
    /// With `sums`, only the flows, the mean and the total may be asked for.
    enum class extent { sums, distribution };

    /// In bytes, every stratum must measure them.
    fitted_sizes(const bin_pool& bins, const estimate_options& options, extent wanted = extent::distribution);

    /// Sizes from here on are not told apart; every_size if all are.
    [[nodiscard]] std::uint64_t limit() const { return limit_; }
    [[nodiscard]] std::uint64_t largest() const { return counts_.empty() ? 0 : counts_.back().size; }

    [[nodiscard]] measured flows() const { return flows_; }
    /// The estimated number of flows of each size; tidy.
    [[nodiscard]] const masses& counts() const { return counts_; }
    [[nodiscard]] measured mean() const { return mean_from_totals_.value_or(sampled_mean()); }
    /// The mean without the link's count of packets.
    [[nodiscard]] measured sampled_mean() const;
    /// The sum of all sizes.
    [[nodiscard]] measured total() const;
    [[nodiscard]] bool uses_totals() const { return mean_from_totals_.has_value(); }
    [[nodiscard]] bool uses_held() const { return held_.has_value(); }
    [[nodiscard]] bool thin_tail() const { return thin_tail_; }
    [[nodiscard]] std::vector<share_row> shares(std::span<const std::uint64_t> starts, std::uint64_t last) const;
    /// For each level, the least size that at least that share of the flows do not exceed.
    [[nodiscard]] std::vector<size_quantile> quantiles(std::span<const double> levels) const;
    /// The share of the sum of all sizes that the largest `flow_share` of the flows hold.
    [[nodiscard]] measured carried_by(double flow_share) const;

    /// Only the counts of flows and the weight are set.
    [[nodiscard]] const inference_bias& audit() const { return audit_; }
    [[nodiscard]] bool calibrated() const { return calibrated_; }
    /// Flows in the records of ps, ps-seq and sh that no SYN accounts for, where that is beyond chance.
    [[nodiscard]] double flows_without_syn() const { return flows_without_syn_; }

private:
    void add(const stratum& bins, const estimate_options& options);
    void find_limit();
    [[nodiscard]] const size_weights& values() const { return held_ ? held_->values() : nonneg_ ? *nonneg_ : linear_; }
    [[nodiscard]] std::uint64_t size_at(double level) const;

    size_weights linear_;
    std::optional<size_weights> nonneg_;  ///< It has no errors of its own, and takes the linear estimate's.
    std::optional<held_fit> held_;
    masses counts_;
    measured flows_;
    std::optional<measured> mean_from_totals_;
    bool has_census_ = false;
    bool thin_tail_ = false;
    error_floor floor_;
    std::uint64_t limit_ = every_size;
    bool may_be_hopeless_ = false;
    bool sums_to_one_ = true;
    bool calibrated_ = false;
    std::uint64_t least_size_;
    std::size_t em_work_;  ///< For each stratum.
    double least_mean_variance_ = 0;
    double flows_without_syn_ = 0;
    inference_bias audit_;
};

}  // namespace flowcensus::analysis
