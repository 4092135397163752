#pragma once

#include <array>
#include <memory>
#include <vector>

#include "base/random.hpp"
#include "lab/training/examples.hpp"
#include "probe/inference/gap_model.hpp"

namespace flowcensus::training {

/// The weights of a gap_model as real numbers, for gradient descent.
class network {
public:
    explicit network(const inference::gap_model& model);
    /// Small random weights.
    explicit network(random_stream& random);

    /// One step down the gradient of the example's loss.
    void learn(const example& lesson, float rate);

    /// Moves every weight by the share `pull` towards `anchor`, or towards zero for null.
    void shrink(float pull, const network* anchor);
    /// Moves the rows of neighbouring levels towards each other, so that a rare level borrows from them.
    void smooth(float pull);

    [[nodiscard]] std::unique_ptr<inference::gap_model> rounded() const;

private:
    using row = std::array<float, inference::hidden_units>;

    std::vector<row> rows_{inference::feature_rows};
    std::array<inference::candidate_values, inference::hidden_units> outputs_{};
};

/// -ln of the chance that `model` gives to the true gap, with a floor for gaps that it cannot draw.
double loss_of(const inference::gap_model& model, const example& lesson);

}  // namespace flowcensus::training
