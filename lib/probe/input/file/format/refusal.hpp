#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "probe/input/file/inspect.hpp"

/// Why a file is not read, and the command that mends it. The caller puts the file's name in front.
namespace flowcensus::input {

/// Enough of a file to recognise any format below.
inline constexpr std::size_t telling_size = 512;

/// For a file that is not pcap, pcapng or ERF. `start` is its first bytes, once `packing` is undone.
std::string explain_format(std::span<const std::uint8_t> start, compression packing, const std::string& path);

/// For a pcap file whose link type is not decoded.
std::string explain_link(packet::link_type link);

}  // namespace flowcensus::input
