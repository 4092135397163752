#include "analysis/held/smoothing.hpp"

#include <numeric>
#include <utility>

namespace flowcensus::analysis {
namespace {

/// A step lies between two whole sizes. Held flows say nothing of size 0, so none lies below it.
double step_before(double least) {
    return std::max(least, 1.0) - 0.5;
}

}  // namespace

smoothing::smoothing(double scale, std::vector<double> sizes)
    : scale_(scale), sizes_(std::move(sizes)), gaps_(sizes_.size()), from_zero_(sizes_.size()) {
    for (std::size_t i = 0; i + 1 < sizes_.size(); ++i) {
        gaps_[i] = decay(sizes_[i + 1] - sizes_[i]);
    }
    add_peak(from_zero_, 0, 1, 1);
}

/// Adds the decay from minus `centre`. It is the mirror image of a peak, and makes g(0) = 0.
void smoothing::add_mirror(std::vector<double>& g, double centre, double height) const {
    if (const double at_zero = height * decay(centre); at_zero != 0) {
        std::ranges::transform(g, from_zero_, g.begin(), [&](double sum, double left) { return sum + at_zero * left; });
    }
}

/// Adds the decay from `centre`, times `below` for the sizes up to it, and times `above` for the others.
void smoothing::add_peak(std::vector<double>& g, double centre, double below, double above) const {
    const auto place_after = [&](double size) -> std::size_t {
        return std::ranges::upper_bound(sizes_, size) - sizes_.begin();
    };
    const std::size_t middle = place_after(centre);
    double height = middle != sizes_.size() ? above * decay(sizes_[middle] - centre) : 0;
    for (std::size_t i = middle, end = place_after(centre + reach()); i < end; height *= gaps_[i++]) {
        g[i] += height;
    }
    height = middle != 0 ? below * decay(centre - sizes_[middle - 1]) : 0;
    for (std::size_t i = middle, end = place_after(centre - reach()); i-- > end; height *= i != 0 ? gaps_[i - 1] : 0) {
        g[i] += height;
    }
}

/// For the flows of size `least` or more.
void smoothing::add_step(std::vector<double>& g, double least, double height) const {
    if (height == 0 || !std::isfinite(least)) {
        return;
    }
    const double edge = step_before(least);
    for (std::size_t i = std::ranges::upper_bound(sizes_, edge) - sizes_.begin(); i < g.size(); ++i) {
        g[i] += height;
    }
    add_peak(g, edge, height / 2, -height / 2);
    add_mirror(g, edge, -height / 2);
}

std::vector<double> smoothing::operator()(const size_function& f) const {
    std::vector<double> g(sizes_.size());
    std::ranges::transform(sizes_, g.begin(), size_function{.slope = f.slope, .beyond = f.beyond});
    add_step(g, 1, f.constant);
    add_step(g, f.from, 1);
    add_step(g, f.until, -1);
    if (std::isfinite(f.beyond)) {
        add_peak(g, f.beyond, scale_ / 2, scale_ / 2);
        add_mirror(g, f.beyond, -scale_ / 2);
    }
    return g;
}

std::vector<double> smoothing::counts_from(std::span<const double> weights,
                                           std::span<const std::uint64_t> edges) const {
    std::vector<double> counts(edges.size());

    // Downwards: the weight above each edge, less the half of it that is smoothed across.
    std::size_t next = sizes_.size();
    double above = 0;
    double near = 0;
    double at = INFINITY;
    // Most moves are as long as the one before.
    auto move_to = [&, distance = 0.0, factor = 1.0](double size) mutable {
        if (const double now = std::abs(std::exchange(at, size) - size); now != distance) {
            distance = now;
            factor = decay(now);
        }
        near = std::abs(near) > 1e-100 ? near * factor : 0;  // Subnormal numbers are a hundred times slower.
    };
    for (std::size_t i = edges.size(); i-- > 0;) {
        const double edge = step_before(static_cast<double>(edges[i]));
        for (; next != 0 && sizes_[next - 1] > edge; --next) {
            move_to(sizes_[next - 1]);
            near += weights[next - 1];
            above += weights[next - 1];
        }
        move_to(edge);
        counts[i] = above - near / 2;
    }

    // Upwards: what is smoothed across from below, and from the mirror image.
    near = -std::inner_product(from_zero_.begin(), from_zero_.end(), weights.begin(), 0.0);
    at = 0;
    next = 0;
    for (std::size_t i = 0; i < edges.size(); ++i) {
        const double edge = step_before(static_cast<double>(edges[i]));
        for (; next != sizes_.size() && sizes_[next] <= edge; ++next) {
            move_to(sizes_[next]);
            near += weights[next];
        }
        move_to(edge);
        counts[i] += near / 2;
    }
    return counts;
}

}  // namespace flowcensus::analysis
