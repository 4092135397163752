#pragma once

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

    [[nodiscard]] double operator()(double size) const;
};

/// Selected flows show where sizes lie exactly, but are few. Held flows are many, but each size is blurred by the
/// packets before its admission. So held flows estimate g, which is f smoothed by a two-sided exponential and is 0 at
/// size 0, and selected flows estimate f - g. The sum is unbiased whatever the scale.
class smoothing {
public:
    struct point {
        double size = 0;
        double weight = 0;
    };

    explicit smoothing(double scale) : scale_(scale) {}

    [[nodiscard]] double scale() const { return scale_; }

    /// g at `size`.
    [[nodiscard]] double operator()(const size_function& f, double size) const;

    /// For each of the rising `edges`, the sum over `points` of g for the flows of that size or more. It takes one
    /// pass.
    [[nodiscard]] std::vector<double> counts_from(std::vector<point> points,
                                                  std::span<const std::uint64_t> edges) const;

private:
    [[nodiscard]] double decay(double distance) const {
        return distance < 24 * scale_ ? std::exp(-distance / scale_) : 0;
    }
    [[nodiscard]] double step(double least, double size) const;

    double scale_;
};

}  // namespace flowcensus::analysis
