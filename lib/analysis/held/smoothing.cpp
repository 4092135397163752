#include "analysis/held/smoothing.hpp"

#include <algorithm>

namespace flowcensus::analysis {
namespace {

/// A step lies between two whole sizes. Held flows say nothing of size 0, so none lies below it.
double step_before(double least) {
    return std::max(least, 1.0) - 0.5;
}

}  // namespace

double size_function::operator()(double size) const {
    return constant + slope * size + (size >= from && size < until ? 1 : 0) + std::max(0.0, size - beyond);
}

double smoothing::step(double least, double size) const {
    const double edge = step_before(least);
    const double near = decay(std::abs(size - edge)) / 2;
    return (size > edge ? 1 - near : near) - decay(size + edge) / 2;
}

double smoothing::operator()(const size_function& f, double size) const {
    double g = f.slope * size + (f.constant != 0 ? f.constant * step(1, size) : 0);
    g += std::isfinite(f.from) ? step(f.from, size) : 0;
    g -= std::isfinite(f.until) ? step(f.until, size) : 0;
    if (std::isfinite(f.beyond)) {
        g += std::max(0.0, size - f.beyond) + scale_ / 2 * (decay(std::abs(size - f.beyond)) - decay(size + f.beyond));
    }
    return g;
}

std::vector<double> smoothing::counts_from(std::vector<point> points, std::span<const std::uint64_t> edges) const {
    std::ranges::sort(points, {}, &point::size);
    std::vector<double> counts(edges.size());

    // Downwards: the weight above each edge, less the half of it that is smoothed across.
    auto next = points.end();
    double above = 0;
    double near = 0;
    double at = INFINITY;
    const auto move_to = [&](double size) {
        near *= decay(std::abs(at - size));
        at = size;
    };
    for (std::size_t i = edges.size(); i-- > 0;) {
        const double edge = step_before(static_cast<double>(edges[i]));
        for (; next != points.begin() && next[-1].size > edge; --next) {
            move_to(next[-1].size);
            near += next[-1].weight;
            above += next[-1].weight;
        }
        move_to(edge);
        counts[i] = above - near / 2;
    }

    // Upwards: what is smoothed across from below. A mirror image at the negative sizes makes g(0) = 0.
    near = at = 0;
    for (const point& mirrored : points) {
        near -= mirrored.weight * decay(mirrored.size);
    }
    next = points.begin();
    for (std::size_t i = 0; i < edges.size(); ++i) {
        const double edge = step_before(static_cast<double>(edges[i]));
        for (; next != points.end() && next->size < edge; ++next) {
            move_to(next->size);
            near += next->weight;
        }
        move_to(edge);
        counts[i] += near / 2;
    }
    return counts;
}

}  // namespace flowcensus::analysis
