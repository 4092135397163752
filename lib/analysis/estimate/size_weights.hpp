#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "analysis/estimate/estimate.hpp"
#include "analysis/pooling/bin_pool.hpp"

namespace flowcensus::analysis {

struct size_mass {
    std::uint64_t size = 0;
    double weight = 0;
};

/// Signed weights on sizes. Those of a sampled flow have, as their expectation, weight 1 on its true size.
using masses = std::vector<size_mass>;

/// Sorts by size and joins equal sizes.
void tidy(masses& points);

/// Appends `factor` times `more`.
void add_scaled(masses& points, const masses& more, double factor);

/// The same for two short, tidy lists, which leaves `points` tidy.
void merge_scaled(masses& points, const masses& more, double factor);

/// The masses' sums of size and of size squared.
struct size_moments {
    double first = 0;
    double second = 0;
};

size_moments moments_of(const masses& points);

/// How masses m enter the estimate of the sum of a function g over the link's flows, where m(g) is the sum of
/// weight * g(size). For flows selected with p_f, the Horvitz-Thompson variance is m(g)^2 / p_f^2 - m(g^2) / p_f.
struct term_factors {
    double total = 0;   ///< Of m(g), in the sum.
    double square = 0;  ///< Of m(g)^2, in its variance.
    double own = 0;     ///< Of m(g^2), taken from its variance.
    double cross = 0;   ///< Of m(g), in its covariance with the count of flows that divides it.
};

/// A linear estimate of a size distribution. Every share and mean is a ratio of two sums over the same flows, and its
/// error follows by the delta method.
class size_weights {
public:
    /// `points` must be tidy. `moments` is given apart where the points lump or round sizes.
    void add(const masses& points, term_factors factors, size_moments moments);
    void add(const masses& points, term_factors factors) { add(points, factors, moments_of(points)); }
    void add_flows(double count, double variance);
    void append(size_weights more);

    [[nodiscard]] double flows() const { return flows_; }
    [[nodiscard]] measured mean_size() const;
    [[nodiscard]] measured mean_of(const std::function<double(double)>& g) const;
    /// The sum of the sizes of the link's flows.
    [[nodiscard]] measured total() const;

    /// A row from each of the rising `starts` to the next. The last row ends at `last`, and takes all above it too.
    [[nodiscard]] std::vector<share_row> shares(std::span<const std::uint64_t> starts, std::uint64_t last) const;

    /// The estimated number of flows of each size; tidy.
    [[nodiscard]] masses counts() const;

    /// Calls `visit` with the points and the factors of each add().
    template <typename Visit>
    void for_each_term(Visit visit) const {
        std::size_t begin = 0;
        for (const term& next : terms_) {
            visit(std::span(points_).subspan(begin, next.end - begin), next.factors);
            begin = next.end;
        }
    }

private:
    struct term {
        std::size_t end = 0;  ///< Its points run from the previous term's end to here.
        term_factors factors;
        size_moments moments;
    };
    struct sums;

    [[nodiscard]] sums sum_sizes() const;
    [[nodiscard]] measured ratio(const sums& of) const;

    masses points_;
    std::vector<term> terms_;
    double flows_ = 0;
    double flows_variance_ = 0;
};

}  // namespace flowcensus::analysis
