#include "analysis/held/held_sums.hpp"

#include <algorithm>
#include <utility>

namespace flowcensus::analysis {

held_sums::held_sums(const held_terms& terms, smoothing smooth) : smooth_(smooth) {
    const auto at = [&](double size) { return held_size{size, smooth_({.constant = 1}, size)}; };
    for (const held_terms::term& next : terms.all()) {
        flows_.push_back({at(next.size()), at(next.size() - next.first()), 1 / next.chance, next.weight, next.spread});
    }
}

estimated_sum held_sums::of(size_function f) const {
    const double constant = std::exchange(f.constant, 0);
    const auto g = [&](held_size at) { return constant * at.one + smooth_(f, at.size); };
    estimated_sum all;
    for (const flow& next : flows_) {
        const double rest = g(next.without);
        const double step = g(next.with) - rest;
        const double term = rest + step * next.spacing;
        all.value += next.weight * term;
        all.variance += next.weight * step * step * next.spacing * (next.spacing - 1) + next.spread * term * term;
    }
    return {all.value, std::max(0.0, all.variance)};
}

std::vector<smoothing::point> held_sums::points() const {
    std::vector<smoothing::point> all;
    all.reserve(2 * flows_.size());
    for (const flow& next : flows_) {
        all.push_back({next.with.size, next.weight * next.spacing});
        all.push_back({next.without.size, next.weight * (1 - next.spacing)});
    }
    return all;
}

}  // namespace flowcensus::analysis
