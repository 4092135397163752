#pragma once

#include <memory>

#include "lab/synth/recipe.hpp"
#include "probe/input/source.hpp"

namespace flowcensus::synth {

/// The recipe's traffic as Ethernet frames, made as they are asked for, in memory set by the flows open at once.
///
/// A flow has a key of its own. Under TCP it starts with a SYN, unless it is early, and any other last packet is a FIN.
/// Each packet adds 1 to the IP ID.
std::unique_ptr<input::source> generate(recipe wanted);

}  // namespace flowcensus::synth
