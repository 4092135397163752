#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>

namespace flowcensus::bins {

struct storage_options {
    std::filesystem::path directory = "flowcensus-out";
    bool zstd = false;                          ///< Compress the flow files.
    bool addresses = true;                      ///< Off, the flow files' address columns are empty.
    unsigned flow_file_mode = 0640;             ///< Flow files name hosts, so others may not read them.
    std::uint64_t queue_bytes = 512ULL << 20U;  ///< Memory for live bins that wait for the disk.
    std::chrono::seconds keep_age{0};           ///< Remove this probe's older bins; 0 keeps all.
    std::uint64_t keep_bytes = 0;               ///< Remove this probe's oldest bins above this total; 0 keeps all.
};

}  // namespace flowcensus::bins
