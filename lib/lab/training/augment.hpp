#pragma once

#include "base/random.hpp"
#include "lab/training/flows.hpp"

namespace flowcensus::training {

/// Changes a flow at random into what another stack, path or tap might have shown of the same exchange: other IP IDs,
/// options and segment sizes, lost packets, an early end. A few captures then teach what holds on any link.
void augment(whole_flow& flow, random_stream& random);

}  // namespace flowcensus::training
