#pragma once

#include <cstdint>
#include <string>

#include "lab/synth/recipe.hpp"
#include "probe/input/source.hpp"

/// A path of "-" is standard output. A failure throws std::runtime_error, and leaves no part-written regular file.
namespace flowcensus::synth {

inline constexpr std::uint32_t whole_packets = 262'144;
/// pcap keeps its seconds in 32 bits, which run out in 2106.
inline constexpr double pcap_end_of_time = 4'294'967'296.0;

/// Writes all of `frames`, which are Ethernet, as a pcap file that keeps `snap_length` bytes of each.
void write_pcap(input::source& frames, const std::string& path, std::uint32_t snap_length = whole_packets);

/// Writes the histogram as CSV with the header `size,flows`.
void write_truth(const population& known, const std::string& path);

}  // namespace flowcensus::synth
