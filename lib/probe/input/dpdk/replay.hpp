#pragma once

#include <memory>
#include <string>
#include <vector>

#include "probe/input/dpdk/eal.hpp"
#include "probe/input/source.hpp"

namespace flowcensus::dpdk {

/// `paths` in order as one stream, through the pcap PMD. Several sources may read the same files at once.
/// A file that is missing, or that the PMD cannot read, throws here. Damage ends that file only.
std::unique_ptr<input::source> open_pmd_replay(eal& environment, const std::vector<std::string>& paths);

}  // namespace flowcensus::dpdk
