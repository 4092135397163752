#pragma once

#include <vector>

#include "analysis/held/held_pool.hpp"
#include "analysis/held/smoothing.hpp"

namespace flowcensus::analysis {

struct estimated_sum {
    double value = 0;
    double variance = 0;
};

/// Sums of smoothed functions over the link's flows, from the held ones.
///
/// A flow that was held for j packets, at the chance s, adds g(j - 1) + (g(j) - g(j - 1)) / s to the sum of g. Over the
/// packets that could have admitted it, that telescopes to g of its whole size.
class held_sums {
public:
    held_sums(const held_terms& terms, smoothing smooth);

    [[nodiscard]] const smoothing& smooth() const { return smooth_; }
    [[nodiscard]] estimated_sum of(size_function f) const;
    /// Weights on whole sizes, over which the sum of any g is that of of().
    [[nodiscard]] std::vector<smoothing::point> points() const;

private:
    /// With the admitting packet, or without it.
    struct held_size {
        double size = 0;
        double one = 0;  ///< g of the constant 1, which nearly every figure has in it.
    };
    struct flow {
        held_size with;
        held_size without;
        double spacing = 1;  ///< 1 / s.
        double weight = 0;
        double spread = 0;
    };

    smoothing smooth_;
    std::vector<flow> flows_;
};

}  // namespace flowcensus::analysis
