#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "analysis/held/held_pool.hpp"
#include "analysis/held/smoothing.hpp"

namespace flowcensus::analysis {

struct estimated_sum {
    double value = 0;
    double variance = 0;
};

/// Sums over the link's flows, from the selected and the held ones together. An estimate asks for dozens of sums, and
/// the flows share few sizes, so each function is worked out once for each size.
class joined_samples {
public:
    struct point {
        double size = 0;
        double weight = 0;
    };

    /// With m(g) the sum of weight * g(size) over a term's points, it adds total * m(g) to the sum of g, and
    /// square * m(g)^2 - own * m(g^2) to the variance.
    struct factors {
        double total = 0;
        double square = 0;
        double own = 0;
    };

    void add_selected(std::span<const point> points, factors by) { add(selected_, points, by); }

    /// Call once, after the last add_selected(). `held` is null if there are no held flows.
    ///
    /// A flow that was held for j packets, at the chance s, adds g(j - 1) + (g(j) - g(j - 1)) / s to the sum of g. Over
    /// the packets that could have admitted it, that telescopes to g of its whole size.
    void finish(const held_terms* held, double scale);

    [[nodiscard]] estimated_sum of(const size_function& f) const;
    /// What the selected flows estimate of `f`, for a flow of `size`.
    [[nodiscard]] double left_to_selected(const size_function& f, double size) const;

    /// Those that either sample has a weight on, rising.
    [[nodiscard]] const std::vector<double>& sizes() const { return sizes_; }
    /// The flows of each of sizes(), by the selected ones alone.
    [[nodiscard]] const std::vector<double>& selected_counts() const { return selected_.totals; }
    /// What the held flows add to the flows of each size of `edges` or more.
    [[nodiscard]] std::vector<double> gained_from(std::span<const std::uint64_t> edges) const;

private:
    /// Its vectors of numbers follow sizes_.
    struct sample {
        struct squared_term {
            std::size_t end = 0;  ///< Its points run from the previous term's end to here.
            double factor = 0;
        };

        std::vector<double> totals;
        std::vector<double> owns;
        std::vector<squared_term> terms;
        std::vector<std::uint32_t> places;  ///< For each point of those terms.
        std::vector<double> weights;

        [[nodiscard]] estimated_sum of(const std::vector<double>& values) const;
    };

    void add(sample& to, std::span<const point> points, factors by);
    std::uint32_t place_of(double size);
    void sort_sizes();

    std::vector<double> sizes_;
    std::vector<std::uint32_t> small_places_ = std::vector<std::uint32_t>(4096);  ///< By size; 0, or the place + 1.
    bins::row_index large_places_;
    sample selected_;
    sample held_;
    std::optional<smoothing> smooth_;
};

}  // namespace flowcensus::analysis
