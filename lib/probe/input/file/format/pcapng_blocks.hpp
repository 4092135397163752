#pragma once

#include <cstddef>
#include <cstdint>

/// The layout is that of draft-ietf-opsawg-pcapng. A block is its type, its length, a body, and its length again.
namespace flowcensus::input {

inline constexpr std::uint32_t section_block = 0x0a0d0d0a;
inline constexpr std::uint32_t interface_block = 1;
inline constexpr std::uint32_t old_packet_block = 2;
inline constexpr std::uint32_t simple_packet_block = 3;
inline constexpr std::uint32_t packet_block = 6;
inline constexpr std::uint32_t byte_order_magic = 0x1a2b3c4d;
inline constexpr std::size_t shortest_block = 12;

}  // namespace flowcensus::input
