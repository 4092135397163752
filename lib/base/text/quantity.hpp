#pragma once

#include <chrono>
#include <cstdint>
#include <string_view>

/// Numbers as people type them. `what` names the place ("--rate", "edge.yaml:7: sampling.p_f") and opens the
/// usage_error that a bad value throws.
namespace flowcensus::text {

/// A finite number: 0.5, 0,5, 1e6, 1%, 1/100.
double parse_number(std::string_view typed, std::string_view what);

/// A number in (0, 1], or in [0, 1] with `zero_allowed`.
double parse_probability(std::string_view typed, std::string_view what, bool zero_allowed = false);

/// A whole number in [least, most]: 1000000, 1e6, 1M, 1_000_000.
std::uint64_t parse_count(std::string_view typed, std::string_view what, std::uint64_t least, std::uint64_t most);

/// Bits a second: 10G, 10 Gbps, 10Gbit/s, 1e10.
double parse_bit_rate(std::string_view typed, std::string_view what);

/// Bytes: 2MiB, 500 MB, 4096.
std::uint64_t parse_bytes(std::string_view typed, std::string_view what);

/// 200ns, 5m, 7 days. A bare number is in seconds.
std::chrono::duration<double> parse_duration(std::string_view typed, std::string_view what);

}  // namespace flowcensus::text
