#pragma once

#include <cstdint>
#include <optional>

#include "probe/inference/step.hpp"

namespace flowcensus::inference {

struct certain_gap {
    std::uint32_t gap;
    std::int32_t amends = 0;  ///< What this sample shows to have been wrong in earlier gaps.
};

/// The gap, where the headers leave no doubt of it. It keeps the inference_state's `doubt`, `ack_unit` and
/// `ack_packets`.
std::optional<certain_gap> find_certain_gap(inference_state& flow, const packet::tcp_fields& next, const step& moved,
                                            const gap_prior& prior);

}  // namespace flowcensus::inference
