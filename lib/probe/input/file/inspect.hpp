#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "probe/input/file/bytes/input_file.hpp"
#include "probe/packet/burst.hpp"

namespace flowcensus::input {

enum class container : std::uint8_t { pcap, pcapng, erf };
enum class compression : std::uint8_t { none, gzip, zstd };

struct capture_info {
    /// Standard input, a FIFO or a device. Looking would use up its bytes, so the other fields say nothing of it.
    bool stream = false;
    container format = container::pcap;
    compression packing = compression::none;
    /// The distinct link types declared by the time of the first packets: one for pcap, any number for pcapng.
    std::vector<packet::link_type> links;
    /// The earliest time among the first packets, wild ones aside.
    std::optional<microtime> first_time;
};

/// Reads the start of a capture. Throws std::runtime_error, naming the file, the cause and the cure, if it is missing,
/// empty, in a format that is not read, or a pcap file of a link type that is not decoded.
capture_info inspect(const file_part& part);

}  // namespace flowcensus::input
