#pragma once

#include <cstdint>
#include <optional>

#include "probe/inference/step.hpp"

/// The gaps that need no learned parameters.
namespace flowcensus::inference {

/// The sequence number advances by one a packet, whatever the payload. Moves `flow` on.
std::uint32_t unit_gap(inference_state& flow, const packet::tcp_fields& next, const gap_prior& prior);

/// Tune and Veitch's imperfect sequence number function: popular payload sizes, else the mean payload;
/// acknowledgements where no data was sent; and the IP ID as a check on both.
std::uint32_t paper_gap(const inference_state& flow, const packet::tcp_fields& next, const step& moved,
                        const context& known, const gap_prior& prior);

struct certain_gap {
    std::uint32_t gap;
    std::int32_t amends = 0;  ///< What this sample shows to have been wrong in earlier gaps.
};

/// The gap, where the headers leave no doubt of it. It keeps the flow's `doubt`, `ack_unit` and
/// `ack_packets`.
std::optional<certain_gap> find_certain_gap(inference_state& flow, const packet::tcp_fields& next, const step& moved,
                                            const gap_prior& prior);

}  // namespace flowcensus::inference
