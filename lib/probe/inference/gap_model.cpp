#include "probe/inference/gap_model.hpp"

#include <immintrin.h>

#include <cmath>

namespace flowcensus::inference {
namespace {

constexpr float score_unit = 1 / (gap_model::row_scale * gap_model::output_scale);
constexpr std::size_t float_vectors = candidate_count / 4;

[[gnu::target("avx2")]] __m256i load_vector(const void* aligned, std::size_t index) {
    return _mm256_load_si256(static_cast<const __m256i*>(aligned) + index);
}

[[gnu::target("avx2")]] candidate_values avx2_scores(const gap_model& model, const evidence& seen) {
    static_assert(hidden_units == 32 && candidate_count == 32);
    const __m256i zero = _mm256_setzero_si256();
    __m256i low = zero;
    __m256i high = zero;
#pragma GCC unroll 32
    for (const std::uint16_t index : seen.rows) {
        low = _mm256_add_epi16(low, load_vector(model.rows[index].data(), 0));
        high = _mm256_add_epi16(high, load_vector(model.rows[index].data(), 1));
    }
    alignas(32) std::array<std::int32_t, hidden_units / 2> pairs;
    _mm256_store_si256(reinterpret_cast<__m256i*>(pairs.data()), _mm256_max_epi16(low, zero));
    _mm256_store_si256(reinterpret_cast<__m256i*>(pairs.data()) + 1, _mm256_max_epi16(high, zero));
    __m256i totals[4] = {zero, zero, zero, zero};
    for (std::size_t h = 0; h < pairs.size(); ++h) {
        const __m256i pair = _mm256_set1_epi32(pairs[h]);
#pragma GCC unroll 4
        for (std::size_t v = 0; v < 4; ++v) {
            totals[v] = _mm256_add_epi32(totals[v], _mm256_madd_epi16(pair, load_vector(model.outputs[h].data(), v)));
        }
    }
    candidate_values result;
#pragma GCC unroll 4
    for (std::size_t v = 0; v < 4; ++v) {
        _mm256_storeu_ps(&result[8 * v], _mm256_cvtepi32_ps(totals[v]) * score_unit);
    }
    return result;
}

/// e^x for x <= 0, within 0.3%: a power of two, and a parabola for the fraction.
__m128 rough_exp(__m128 x) {
    const __m128 power = _mm_max_ps(x * 1.442695F, _mm_set1_ps(-60));
    const __m128 whole = _mm_floor_ps(power);
    const __m128 part = power - whole;
    const __m128 mantissa = 1.F + part * (0.6602F + part * 0.3398F);
    return _mm_castsi128_ps(_mm_add_epi32(_mm_castps_si128(mantissa), _mm_slli_epi32(_mm_cvtps_epi32(whole), 23)));
}

float unit_interval(std::uint64_t bits) {
    return static_cast<float>(bits & 0xffffffU) * 0x1p-24F;
}

}  // namespace

candidate_values gap_model::scores(const evidence& seen) const noexcept {
    return __builtin_cpu_supports("avx2") ? avx2_scores(*this, seen) : plain_scores(seen);
}

candidate_values gap_model::plain_scores(const evidence& seen) const noexcept {
    row hidden{};
    for (const std::uint16_t index : seen.rows) {
        for (std::size_t h = 0; h < hidden_units; ++h) {
            hidden[h] = static_cast<std::int16_t>(hidden[h] + rows[index][h]);
        }
    }
    std::array<std::int32_t, candidate_count> totals{};
    for (std::size_t h = 0; h < hidden_units; ++h) {
        if (hidden[h] > 0) {
            for (std::size_t k = 0; k < candidate_count; ++k) {
                totals[k] += hidden[h] * outputs[h / 2][k][h % 2];
            }
        }
    }
    candidate_values result;
    for (std::size_t k = 0; k < candidate_count; ++k) {
        result[k] = static_cast<float>(totals[k]) * score_unit;
    }
    return result;
}

candidate_values weigh(const candidate_values& scores, const evidence& seen, const gap_prior& prior) noexcept {
    constexpr float above_ceiling = 3;
    const __m128 never = _mm_set1_ps(-1e30F);
    __m128 logs[float_vectors];
    __m128 top = never;
#pragma GCC unroll 8
    for (std::size_t v = 0; v < float_vectors; ++v) {
        const __m128 first = _mm_load_ps(&seen.first[4 * v]);
        const __m128 penalty = _mm_and_ps(_mm_cmpgt_ps(first, _mm_set1_ps(seen.ceiling)), _mm_set1_ps(above_ceiling));
        const __m128 empty = _mm_cmple_ps(_mm_load_ps(&seen.width[4 * v]), _mm_setzero_ps());
        logs[v] = _mm_blendv_ps(_mm_loadu_ps(&scores[4 * v]) - first * prior.decay - penalty, never, empty);
        top = _mm_max_ps(top, logs[v]);
    }
    top = _mm_max_ps(top, _mm_shuffle_ps(top, top, 0b01001110));
    top = _mm_max_ps(top, _mm_shuffle_ps(top, top, 0b10110001));
    candidate_values chances;
#pragma GCC unroll 8
    for (std::size_t v = 0; v < float_vectors; ++v) {
        // The mean of q^i over a range of w gaps is about 1 / (1 + 0.6 (w - 1) decay).
        const __m128 width = _mm_load_ps(&seen.width[4 * v]);
        const __m128 spread = 1.F + _mm_max_ps(width - 1.F, _mm_setzero_ps()) * (0.6F * prior.decay);
        const __m128 chance = rough_exp(logs[v] - top) / spread;
        _mm_storeu_ps(&chances[4 * v], _mm_and_ps(chance, _mm_cmpgt_ps(width, _mm_setzero_ps())));
    }
    return chances;
}

std::uint32_t draw_gap(const candidate_values& chances, const evidence& seen, const gap_prior& prior,
                       std::uint64_t noise) noexcept {
    // The candidates are taken as four columns: first a column is chosen, and then a place in it.
    alignas(16) candidate_values running;
    __m128 columns = _mm_setzero_ps();
#pragma GCC unroll 8
    for (std::size_t v = 0; v < float_vectors; ++v) {
        columns += _mm_loadu_ps(&chances[4 * v]);
        _mm_store_ps(&running[4 * v], columns);
    }
    const std::array<float, 4> before{0, columns[0], columns[0] + columns[1], columns[0] + columns[1] + columns[2]};
    const float target = unit_interval(noise) * (before[3] + columns[3]);
    const std::size_t column = std::size_t{before[1] <= target} + (before[2] <= target) + (before[3] <= target);
    std::size_t chosen = column;
#pragma GCC unroll 8
    for (std::size_t v = 0; v < float_vectors; ++v) {
        chosen += 4 * std::size_t{running[4 * v + column] <= target - before[column]};
    }
    if (chosen >= candidate_count) {  // By rounding.
        return seen.guess;
    }
    const float width = seen.width[chosen];
    float offset = 0;
    if (width > 1) {
        const float u = unit_interval(noise >> 32U);
        offset = prior.decay > 0 ? -std::log1p(u * std::expm1(-prior.decay * width)) / prior.decay : u * width;
    }
    return static_cast<std::uint32_t>(seen.first[chosen]) + static_cast<std::uint32_t>(std::min(offset, width - 1));
}

}  // namespace flowcensus::inference
