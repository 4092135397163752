#include "lab/training/network.hpp"

#include <algorithm>
#include <cmath>

namespace flowcensus::training {
namespace {

using inference::candidate_count;
using inference::candidate_values;
using inference::gap_model;
using inference::hidden_units;

/// The chance of each candidate, and of drawing the true gap through it; and their sums.
struct posterior {
    candidate_values chances;
    candidate_values hits;
    float total = 0;
    float hit = 0;
};

posterior posterior_of(const candidate_values& scores, const example& lesson) {
    posterior found{.chances = inference::weigh(scores, lesson.seen, lesson.prior)};
    const float decay = lesson.prior.decay;
    for (std::size_t k = 0; k < candidate_count; ++k) {
        const float offset = static_cast<float>(lesson.gap) - lesson.seen.first[k];
        const float width = lesson.seen.width[k];
        if (offset >= 0 && offset < width) {
            const float within = width == 1 || decay == 0
                                     ? 1 / width
                                     : std::exp(-decay * offset) * std::expm1(-decay) / std::expm1(-decay * width);
            found.hit += found.hits[k] = found.chances[k] * within;
        }
        found.total += found.chances[k];
    }
    return found;
}

template <std::size_t Size>
[[gnu::always_inline]] inline void add_scaled(std::array<float, Size>& __restrict to,
                                              const std::array<float, Size>& __restrict from, float factor) {
#pragma GCC unroll 8
    for (std::size_t i = 0; i < Size; ++i) {
        to[i] += factor * from[i];
    }
}

/// Summed in eight lanes, so that it vectorises with the same result at any vector width.
[[gnu::always_inline]] inline float dot(const candidate_values& a, const candidate_values& b) {
    std::array<float, 8> lanes{};
#pragma GCC unroll 4
    for (std::size_t k = 0; k < candidate_count; k += lanes.size()) {
        for (std::size_t i = 0; i < lanes.size(); ++i) {
            lanes[i] += a[k + i] * b[k + i];
        }
    }
    return ((lanes[0] + lanes[4]) + (lanes[1] + lanes[5])) + ((lanes[2] + lanes[6]) + (lanes[3] + lanes[7]));
}

std::int16_t to_fixed(float weight, float scale, std::int16_t limit) {
    return static_cast<std::int16_t>(std::clamp<long>(std::lround(weight * scale), -limit, limit));
}

}  // namespace

network::network(const gap_model& model) {
    for (std::size_t h = 0; h < hidden_units; ++h) {
        for (std::size_t r = 0; r < rows_.size(); ++r) {
            rows_[r][h] = static_cast<float>(model.rows[r][h]) / gap_model::row_scale;
        }
        for (std::size_t k = 0; k < candidate_count; ++k) {
            outputs_[h][k] = static_cast<float>(model.outputs[h / 2][k][h % 2]) / gap_model::output_scale;
        }
    }
}

network::network(random_stream& random) {
    for (row& weights : rows_) {
        for (float& weight : weights) {
            weight = static_cast<float>(0.1 * (random.uniform() - 0.4));
        }
    }
    for (candidate_values& weights : outputs_) {
        for (float& weight : weights) {
            weight = static_cast<float>(0.4 * (random.uniform() - 0.5));
        }
    }
}

void network::learn(const example& lesson, float rate) {
    row hidden{};
    for (const std::uint16_t index : lesson.seen.rows) {
        add_scaled(hidden, rows_[index], 1);
    }
    std::array<std::uint8_t, hidden_units> active{};
    std::size_t active_count = 0;
    for (std::size_t h = 0; h < hidden_units; ++h) {
        active[active_count] = static_cast<std::uint8_t>(h);
        active_count += hidden[h] > 0 ? 1 : 0;
    }
    candidate_values scores{};
    for (std::size_t i = 0; i < active_count; ++i) {
        add_scaled(scores, outputs_[active[i]], hidden[active[i]]);
    }
    const posterior found = posterior_of(scores, lesson);
    if (!(found.hit > 1e-30F)) {
        return;
    }
    candidate_values ascent{};
    add_scaled(ascent, found.hits, 1 / found.hit);
    add_scaled(ascent, found.chances, -1 / found.total);
    row hidden_ascent{};
    for (std::size_t i = 0; i < active_count; ++i) {
        const std::size_t h = active[i];
        hidden_ascent[h] = dot(outputs_[h], ascent);
        add_scaled(outputs_[h], ascent, rate * hidden[h]);
    }
    for (const std::uint16_t index : lesson.seen.rows) {
        add_scaled(rows_[index], hidden_ascent, rate);
    }
}

void network::shrink(float pull, const network* anchor) {
    const auto move = [&](auto& weights, const auto* target) {
        for (float& weight : weights) {
            weight *= 1 - pull;
        }
        if (target != nullptr) {
            add_scaled(weights, *target, pull);
        }
    };
    for (std::size_t r = 0; r < rows_.size(); ++r) {
        move(rows_[r], anchor != nullptr ? &anchor->rows_[r] : nullptr);
    }
    for (std::size_t h = 0; h < hidden_units; ++h) {
        move(outputs_[h], anchor != nullptr ? &anchor->outputs_[h] : nullptr);
    }
}

void network::smooth(float pull) {
    std::size_t base = 0;
    for (const inference::feature_shape& shape : inference::feature_shapes) {
        for (std::size_t group = 0; group < shape.groups; ++group, base += shape.levels) {
            // Level 0 mostly means "none", which is no neighbour of "one".
            for (std::size_t level = 1; level + 1 < shape.levels; ++level) {
                row difference = rows_[base + level + 1];
                add_scaled(difference, rows_[base + level], -1);
                add_scaled(rows_[base + level], difference, pull);
                add_scaled(rows_[base + level + 1], difference, -pull);
            }
        }
    }
}

std::unique_ptr<gap_model> network::rounded() const {
    auto model = std::make_unique<gap_model>();
    for (std::size_t h = 0; h < hidden_units; ++h) {
        for (std::size_t r = 0; r < rows_.size(); ++r) {
            model->rows[r][h] = to_fixed(rows_[r][h], gap_model::row_scale, gap_model::row_limit);
        }
        for (std::size_t k = 0; k < candidate_count; ++k) {
            model->outputs[h / 2][k][h % 2] =
                to_fixed(outputs_[h][k], gap_model::output_scale, gap_model::output_limit);
        }
    }
    return model;
}

double loss_of(const gap_model& model, const example& lesson) {
    const posterior found = posterior_of(model.scores(lesson.seen), lesson);
    return -std::log(1e-6 + found.hit / found.total);
}

}  // namespace flowcensus::training
