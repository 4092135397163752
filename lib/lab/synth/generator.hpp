#pragma once

#include <memory>

#include "lab/synth/recipe.hpp"
#include "probe/input/source.hpp"

namespace flowcensus::synth {

/// The recipe's traffic as Ethernet frames, made as they are asked for, in memory set by its concurrency.
///
/// Each packet is from an open flow chosen at random. A flow has a key of its own, starts with a SYN and, if it has a
/// second packet that is not the SYN again, ends with a FIN. Each packet adds 1 to the IP ID.
std::unique_ptr<input::source> generate(recipe wanted);

}  // namespace flowcensus::synth
