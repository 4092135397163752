#pragma once

#include <chrono>
#include <memory>

#include "probe/input/dpdk/eal.hpp"
#include "probe/input/file/playlist.hpp"
#include "probe/input/source.hpp"

namespace flowcensus::dpdk {

/// `list` as one stream, through the pcap PMD. Several sources may read the same files at once. The PMD has one whole
/// file open at a time; streams, and what overlaps that file, go to the direct reader.
/// A file that the PMD cannot read throws here. Damage ends that file only.
std::unique_ptr<input::source> open_pmd_replay(eal& environment, const input::playlist& list,
                                               std::chrono::seconds max_jump);

}  // namespace flowcensus::dpdk
