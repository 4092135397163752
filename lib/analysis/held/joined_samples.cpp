#include "analysis/held/joined_samples.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <functional>
#include <numeric>

namespace flowcensus::analysis {

std::uint32_t joined_samples::place_of(double size) {
    const auto find = [&] {
        const double& found = large_places_.find(sizes_, {std::bit_cast<std::uint64_t>(size)}, size);
        return static_cast<std::uint32_t>(&found - sizes_.data());
    };
    const auto whole = static_cast<std::uint32_t>(size >= 0 && size < 4096 ? size : 0);
    if (whole != size) {
        return find();
    }
    if (small_places_[whole] == 0) {
        sizes_.push_back(size);
        small_places_[whole] = static_cast<std::uint32_t>(sizes_.size());
    }
    return small_places_[whole] - 1;
}

void joined_samples::add(sample& to, std::span<const point> points, factors by) {
    to.totals.resize(sizes_.size() + points.size());
    to.owns.resize(to.totals.size());
    for (const auto [size, weight] : points) {
        const std::uint32_t place = place_of(size);
        to.totals[place] += by.total * weight;
        to.owns[place] += by.own * weight;
        if (by.square != 0) {
            to.places.push_back(place);
            to.weights.push_back(weight);
        }
    }
    if (by.square != 0) {
        to.terms.push_back({to.places.size(), by.square});
    }
}

void joined_samples::sort_sizes() {
    struct placed {
        double size;
        std::uint32_t place;
    };
    std::vector<placed> order(sizes_.size());
    for (std::uint32_t place = 0; place < order.size(); ++place) {
        order[place] = {sizes_[place], place};
    }
    std::ranges::stable_sort(order, {}, &placed::size);  // The quicker sort, as the sizes come in rising runs.
    std::vector<std::uint32_t> moved_to(order.size());
    for (std::uint32_t place = 0; place < order.size(); ++place) {
        moved_to[order[place].place] = place;
    }
    for (std::vector<double>* numbers : {&sizes_, &selected_.totals, &selected_.owns, &held_.totals, &held_.owns}) {
        numbers->resize(order.size());
        std::vector<double> sorted(order.size());
        std::ranges::transform(order, sorted.begin(), [&](placed was) { return (*numbers)[was.place]; });
        *numbers = std::move(sorted);
    }
    for (sample* each : {&selected_, &held_}) {
        std::ranges::transform(each->places, each->places.begin(), [&](std::uint32_t was) { return moved_to[was]; });
    }
}

void joined_samples::finish(const held_terms* held, double scale) {
    for (const held_terms::term& next : held != nullptr ? std::span(held->all()) : std::span<held_terms::term>()) {
        const double with = next.size();  // The admitting packet.
        const double without = with - next.first();
        const double spacing = 1 / next.chance;
        add(held_, std::array{point{with, spacing}, point{without, 1 - spacing}}, {next.weight, next.spread});
        add(held_, std::array{point{with, 1}, point{without, -1}}, {.square = next.weight * spacing * (spacing - 1)});
    }
    sort_sizes();
    if (held != nullptr) {
        smooth_.emplace(scale, sizes_);
    }
}

estimated_sum joined_samples::sample::of(const std::vector<double>& values) const {
    estimated_sum all;
    for (std::size_t i = 0; i < values.size(); ++i) {
        all.value += totals[i] * values[i];
        all.variance -= owns[i] * values[i] * values[i];
    }
    std::size_t at = 0;
    for (const squared_term& term : terms) {
        double sum = 0;
        for (; at < term.end; ++at) {
            sum += weights[at] * values[places[at]];
        }
        all.variance += term.factor * sum * sum;
    }
    return {all.value, std::max(0.0, all.variance)};
}

estimated_sum joined_samples::of(const size_function& f) const {
    std::vector<double> rest(sizes_.size());
    std::ranges::transform(sizes_, rest.begin(), f);
    if (!smooth_) {
        return selected_.of(rest);
    }
    const std::vector<double> smoothed = (*smooth_)(f);
    std::ranges::transform(rest, smoothed, rest.begin(), std::minus{});
    const estimated_sum selected = selected_.of(rest);
    const estimated_sum held = held_.of(smoothed);
    return {selected.value + held.value, selected.variance + held.variance};
}

double joined_samples::left_to_selected(const size_function& f, double size) const {
    return f(size) - (smooth_ ? smoothing(smooth_->scale(), {size})(f).front() : 0);
}

std::vector<double> joined_samples::gained_from(std::span<const std::uint64_t> edges) const {
    if (!smooth_) {
        return std::vector<double>(edges.size());
    }
    std::vector<double> difference(sizes_.size());
    std::ranges::transform(held_.totals, selected_.totals, difference.begin(), std::minus{});
    return smooth_->counts_from(difference, edges);
}

}  // namespace flowcensus::analysis
