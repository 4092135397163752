#pragma once

#include <cstdint>

#include "probe/inference/step.hpp"

/// The two inferences that have no learned parameters.
namespace flowcensus::inference {

/// The sequence number advances by one a packet, whatever the payload. Moves the inference_state on.
std::uint32_t unit_gap(inference_state& flow, const packet::tcp_fields& next, const gap_prior& prior);

/// Tune and Veitch's imperfect sequence number function: popular payload sizes, else the mean payload;
/// acknowledgements where no data was sent; and the IP ID as a check on both.
std::uint32_t paper_gap(const inference_state& flow, const packet::tcp_fields& next, const step& moved,
                        const context& known, const gap_prior& prior);

}  // namespace flowcensus::inference
