#pragma once

#include <chrono>
#include <cstdint>
#include <memory>

#include "probe/input/source.hpp"

namespace flowcensus::input {

/// `inner` with its wild timestamps mended. Every packet is passed on, in order.
///
/// A time more than `max_jump` from the running maximum, either way, is judged by the packets that follow it.
/// If they return to the old time it is wild: it becomes the running maximum, and `wild` goes up by one during
/// the receive() that delivers it. Otherwise the jump is real and passes unchanged, and after a real step back the
/// running maximum starts again from the new time. `wild` must outlive the result.
std::unique_ptr<source> with_steady_time(std::unique_ptr<source> inner, std::chrono::seconds max_jump,
                                         std::uint64_t& wild);

}  // namespace flowcensus::input
