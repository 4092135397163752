#pragma once

#include <chrono>
#include <cstdint>
#include <memory>

#include "probe/input/source.hpp"
#include "probe/packet/decode.hpp"

namespace flowcensus::input {

inline constexpr microtime micros_per_year = 31'536'000 * micros_per_second;

/// `inner` with its wild timestamps mended. Every packet is passed on, in order.
///
/// A time more than `max_jump` from the running maximum, either way, is judged by the packets that follow it.
/// If they return to the old time it is wild: it becomes the running maximum, and counts in faults() from
/// the receive() that delivers it. Otherwise the jump is real and passes unchanged, and after a real step back the
/// running maximum starts again from the new time.
///
/// It also counts the SYNs that are stored too late, for which it decodes bursts that are out of order by `decode`.
std::unique_ptr<source> with_steady_time(std::unique_ptr<source> inner, std::chrono::seconds max_jump,
                                         const packet::decode_options& decode = {});

}  // namespace flowcensus::input
