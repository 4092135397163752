#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "analysis/estimate/error_floor.hpp"
#include "analysis/estimate/size_weights.hpp"
#include "analysis/held/joined_samples.hpp"

namespace flowcensus::analysis {

/// The distribution from selected and held flows together. The two samples are independent, so their variances add.
class held_fit {
public:
    explicit held_fit(const estimate_options& options) : options_(options) {}

    /// For every stratum of the pool, with held flows or without. `selected` is its linear estimate, and `audit` is
    /// null if that is not corrected.
    void add(const stratum& bins, const size_weights& selected, const audited_inversion* audit);
    /// Call once, after the last add().
    void finish();
    /// Call once after finish(), unless only sums and means are wanted.
    void find_values();

    /// The flows of each size. It has no errors.
    [[nodiscard]] const size_weights& values() const { return values_; }

    /// The sum and the mean of `f` over the link's flows.
    [[nodiscard]] measured total_of(const size_function& f) const;
    [[nodiscard]] measured mean_of(const size_function& f) const;

    /// Replaces the errors of rows that the selected flows gave. A narrow row's own share keeps its error, since
    /// held flows do little for it.
    void narrow_errors(std::span<share_row> rows) const;

private:
    struct part {
        error_floor floor;
        double selected_flows = 0;
        joined_samples sums;
        double scale = 0;  ///< Of the smoothing; 0 without held flows.
        double odds = 0;   ///< (1 - p_f) / p_f.
        double audit = 0;
        double spacing = 0;  ///< Between two admissions, in the unit of size.
    };

    [[nodiscard]] estimated_sum sum_of(const size_function& f) const;
    [[nodiscard]] double variance_about(size_function f, double mean) const;
    [[nodiscard]] std::uint64_t tail_start() const;
    [[nodiscard]] masses linear_counts() const;
    [[nodiscard]] double density_at(double size) const;
    [[nodiscard]] double error_of_share(std::uint64_t from, std::optional<std::uint64_t> until, double share) const;

    estimate_options options_;
    std::vector<part> parts_;
    bool every_packet_ = true;  ///< No selected flow's size was inverted.
    measured flows_;            ///< What divides each sum.
    size_weights values_;
    masses from_size_;  ///< The flows of each size or more.
};

}  // namespace flowcensus::analysis
