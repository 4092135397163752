#include "analysis/estimate/size_weights.hpp"

#include <algorithm>
#include <cmath>

namespace flowcensus::analysis {

void tidy(masses& points) {
    // Long lists are mostly a few sorted runs, which suit a merge sort.
    std::ranges::stable_sort(points, {}, &size_mass::size);
    std::size_t kept = 0;
    for (const size_mass& point : points) {
        if (kept != 0 && points[kept - 1].size == point.size) {
            points[kept - 1].weight += point.weight;
        } else {
            points[kept++] = point;
        }
    }
    points.resize(kept);
}

void merge_scaled(masses& points, const masses& more, double factor) {
    // These lists hold about ten sizes, most of them in common.
    auto at = points.begin();
    for (const size_mass& point : more) {
        at = std::find_if(at, points.end(), [&](const size_mass& here) { return here.size >= point.size; });
        if (at == points.end() || at->size != point.size) {
            at = points.insert(at, {point.size, 0});
        }
        at->weight += point.weight * factor;
    }
}

void add_scaled(masses& points, const masses& more, double factor) {
    for (const size_mass& point : more) {
        points.push_back({point.size, point.weight * factor});
    }
}

size_moments moments_of(const masses& points) {
    size_moments moments;
    for (const size_mass& point : points) {
        const auto size = static_cast<double>(point.size);
        moments.first += point.weight * size;
        moments.second += point.weight * size * size;
    }
    return moments;
}

struct size_weights::sums {
    double total = 0;
    double variance = 0;
    double covariance = 0;

    /// `value` is m(g), and `of_square` is m(g^2).
    static sums of(const term_factors& factors, double value, double of_square) {
        return {factors.total * value, factors.square * (value * value) - factors.own * of_square,
                factors.cross * value};
    }

    [[nodiscard]] measured undivided() const { return {total, std::sqrt(std::max(0.0, variance))}; }

    void add(const sums& more, double sign = 1) {
        total += sign * more.total;
        variance += sign * more.variance;
        covariance += sign * more.covariance;
    }
};

void size_weights::add(const masses& points, term_factors factors, size_moments moments) {
    points_.insert(points_.end(), points.begin(), points.end());
    terms_.push_back({points_.size(), factors, moments});
}

void size_weights::add_flows(double count, double variance) {
    flows_ += count;
    flows_variance_ += variance;
}

void size_weights::append(size_weights more) {
    if (terms_.empty() && flows_ == 0 && flows_variance_ == 0) {
        *this = std::move(more);
        return;
    }
    for (term moved : more.terms_) {
        moved.end += points_.size();
        terms_.push_back(moved);
    }
    points_.insert(points_.end(), more.points_.begin(), more.points_.end());
    add_flows(more.flows_, more.flows_variance_);
}

measured size_weights::ratio(const sums& of) const {
    const double value = of.total / flows_;
    const double variance = of.variance - 2 * value * of.covariance + value * value * flows_variance_;
    // An unbiased variance can come out below 0, and one that should cancel leaves rounding.
    const bool none = std::isfinite(variance) && variance <= 1e-12 * std::abs(of.variance);
    return {value, none ? 0 : std::sqrt(variance) / flows_};
}

size_weights::sums size_weights::sum_sizes() const {
    sums all;
    for (const term& next : terms_) {
        all.add(sums::of(next.factors, next.moments.first, next.moments.second));
    }
    return all;
}

measured size_weights::mean_size() const {
    return ratio(sum_sizes());
}

measured size_weights::mean_of(const std::function<double(double)>& g) const {
    sums all;
    for_each_term([&](std::span<const size_mass> points, const term_factors& factors) {
        double value = 0;
        double of_square = 0;
        for (const auto [size, weight] : points) {
            const double here = g(static_cast<double>(size));
            value += weight * here;
            of_square += weight * here * here;
        }
        all.add(sums::of(factors, value, of_square));
    });
    return ratio(all);
}

measured size_weights::total() const {
    return sum_sizes().undivided();
}

std::vector<share_row> size_weights::shares(std::span<const std::uint64_t> starts, std::uint64_t last) const {
    std::vector<sums> inside(starts.size());
    std::vector<sums> step(starts.size());  // What the CCDF's sums gain at each row, coming down from the top.
    std::size_t begin = 0;
    for (const term& next : terms_) {
        double above = 0;
        for (std::size_t at = next.end; at > begin && points_[at - 1].size >= starts.front();) {
            const auto row = std::upper_bound(starts.begin(), starts.end(), points_[at - 1].size) - starts.begin() - 1;
            double weight = 0;
            for (; at > begin && points_[at - 1].size >= starts[row]; --at) {
                weight += points_[at - 1].weight;
            }
            inside[row].add(sums::of(next.factors, weight, weight));
            step[row].add(sums::of(next.factors, above, above), -1);
            above += weight;
            step[row].add(sums::of(next.factors, above, above));
        }
        begin = next.end;
    }
    std::vector<share_row> rows(starts.size());
    sums from_here;
    for (std::size_t row = rows.size(); row-- > 0;) {
        from_here.add(step[row]);
        rows[row] = {starts[row], row + 1 < rows.size() ? starts[row + 1] - 1 : last, ratio(inside[row]),
                     ratio(from_here)};
    }
    return rows;
}

masses size_weights::counts() const {
    // Most points are at small sizes, where an array is several times as quick as a hash.
    std::vector<double> small(std::min<std::size_t>(points_.size(), 1U << 14U));
    masses large;
    bins::row_index index;
    for_each_term([&](std::span<const size_mass> points, const term_factors& factors) {
        for (const auto [size, weight] : factors.total != 0 ? points : points.first(0)) {
            (size < small.size() ? small[size] : index.find(large, {size, 0}, {size, 0}).weight) +=
                weight * factors.total;
        }
    });
    masses all;
    for (std::uint64_t size = 0; size < small.size(); ++size) {
        if (small[size] != 0) {
            all.push_back({size, small[size]});
        }
    }
    tidy(large);
    std::copy_if(large.begin(), large.end(), std::back_inserter(all),
                 [](size_mass point) { return point.weight != 0; });
    return all;
}

}  // namespace flowcensus::analysis
