#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

namespace flowcensus::analysis {

/// A function f of a flow's size, whose sum over the link's flows is wanted. It is the sum of these parts.
struct size_function {
    double constant = 0;
    double slope = 0;
    double from = INFINITY;  ///< 1 for the sizes from `from` up to, but not including, `until`.
    double until = INFINITY;
    double beyond = INFINITY;  ///< The part of a size that lies beyond this.

    [[nodiscard]] double operator()(double size) const {
        return constant + slope * size + (size >= from && size < until ? 1 : 0) + std::max(0.0, size - beyond);
    }
};

/// Selected flows show where sizes lie exactly, but are few. Held flows are many, but each size is blurred by the
/// packets before its admission. So held flows estimate g, which is f smoothed by a two-sided exponential and is 0 at
/// size 0, and selected flows estimate f - g. The sum is unbiased whatever the scale.
class smoothing {
public:
    /// `sizes` rise, and none is negative.
    smoothing(double scale, std::vector<double> sizes);

    [[nodiscard]] double scale() const { return scale_; }

    /// g at each of the sizes.
    [[nodiscard]] std::vector<double> operator()(const size_function& f) const;

    /// For each of the rising `edges`, the sum of weight * g over the sizes, for the flows of that size or more. It
    /// takes one pass.
    [[nodiscard]] std::vector<double> counts_from(std::span<const double> weights,
                                                  std::span<const std::uint64_t> edges) const;

private:
    [[nodiscard]] double reach() const { return 24 * scale_; }
    [[nodiscard]] double decay(double distance) const { return distance < reach() ? std::exp(-distance / scale_) : 0; }

    void add_peak(std::vector<double>& g, double centre, double below, double above) const;
    void add_mirror(std::vector<double>& g, double centre, double height) const;
    void add_step(std::vector<double>& g, double least, double height) const;

    double scale_;
    std::vector<double> sizes_;
    std::vector<double> gaps_;  ///< The decay from each size to the next. Products of these stand in for exp().
    std::vector<double> from_zero_;
};

}  // namespace flowcensus::analysis
