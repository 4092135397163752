#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "lab/training/examples.hpp"
#include "probe/inference/gap_model.hpp"

/// The same flows in the same order always give the same model.
namespace flowcensus::training {

/// A model from these flows alone. Throws std::runtime_error if they have no uncertain gap to learn from.
std::unique_ptr<inference::gap_model> fit_from_scratch(const std::vector<flow_group>& groups);

/// How two models did on flows that neither was fitted on, in bits of surprise for each uncertain gap.
struct trial {
    double base_bits;
    double adapted_bits;
    double standard_error;  ///< Of their difference.

    [[nodiscard]] bool clear_gain() const { return base_bits - adapted_bits > 2 * standard_error; }
};

/// With fewer flows than this, a trial could not tell a gain from luck.
inline constexpr std::size_t fewest_flows_to_adapt = 100;

struct adaptation {
    std::optional<trial> tried;  ///< Empty if there are too few flows, or too few of them have uncertain gaps.
    std::unique_ptr<inference::gap_model> model;  ///< Null unless the trial showed a clear gain.
};

/// Moves `base` towards these flows, the further the more of them there are. A quarter are first held back for a trial.
adaptation adapt(const inference::gap_model& base, const std::vector<flow_group>& groups);

}  // namespace flowcensus::training
