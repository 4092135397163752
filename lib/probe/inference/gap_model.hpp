#pragma once

#include <array>
#include <cstdint>

#include "probe/inference/evidence.hpp"

namespace flowcensus::inference {

inline constexpr std::size_t hidden_units = 32;

/// A network with one hidden layer that scores each candidate gap. A score is the logarithm of how often packets
/// that far apart show this evidence, so it holds at every p_p; the geometric prior is multiplied in afterwards.
/// The weights are 16-bit so that a row is one cache line and every machine gets the same sums.
class gap_model {
public:
    /// Weights are these multiples of their real values.
    static constexpr float row_scale = 256;
    static constexpr float output_scale = 512;
    /// Within these limits no sum overflows.
    static constexpr std::int16_t row_limit = 32767 / feature_shapes.size();
    static constexpr std::int16_t output_limit = 2047;

    using row = std::array<std::int16_t, hidden_units>;

    /// The hidden layer is the sum of the evidence's rows, with negative values made 0.
    alignas(64) std::array<row, feature_rows> rows{};
    /// Hidden unit h adds to candidate k with weight outputs[h / 2][k][h % 2], the order of a multiply-add of pairs.
    alignas(64) std::array<std::array<std::array<std::int16_t, 2>, candidate_count>, hidden_units / 2> outputs{};

    [[nodiscard]] candidate_values scores(const evidence& seen) const noexcept;
    /// What `scores` gives, without vector instructions.
    [[nodiscard]] candidate_values plain_scores(const evidence& seen) const noexcept;
};

/// Each candidate's chance, up to a common factor, given its score and the prior.
candidate_values weigh(const candidate_values& scores, const evidence& seen, const gap_prior& prior) noexcept;

/// Draws a gap by those chances. The estimator differences neighbouring sizes, so it needs gaps with the right
/// distribution; the likeliest gap each time would bias it.
std::uint32_t draw_gap(const candidate_values& chances, const evidence& seen, const gap_prior& prior,
                       std::uint64_t noise) noexcept;

}  // namespace flowcensus::inference
