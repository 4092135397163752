#include "probe/held/held_flow.hpp"

#include <bit>
#include <cmath>
#include <utility>

namespace flowcensus::held {
namespace {

/// Lowers `level` to the chance of `lower`, and tosses whether what passed the one passes the other.
bool passes(bins::held_level& level, int lower, random_stream& random) {
    if (lower <= level) {
        return true;
    }
    return random.chance(bins::chance_at(lower - std::exchange(level, static_cast<bins::held_level>(lower))));
}

}  // namespace

std::uint64_t packets_passed(bins::held_level level, random_stream& random) {
    return static_cast<std::uint64_t>(std::log(1 - random.uniform()) / std::log1p(-bins::chance_at(level)));
}

bool thin(held_flow& flow, tally& counts, bins::held_level level, random_stream& random) {
    if (passes(flow.level, level, random)) {
        return true;
    }
    const std::uint32_t later = counts.packets - 1;
    const std::uint64_t passed = packets_passed(level, random);
    if (passed >= later) {
        return false;
    }
    const std::uint64_t later_bytes = counts.bytes - flow.first_bytes;
    const auto bytes_of_last = [&](std::uint64_t packets) {
        return later_bytes / later * packets + later_bytes % later * packets / later;
    };
    const auto left = static_cast<std::uint32_t>(later - passed);
    flow.syns = flow.syns >= counts.packets ? left : 0;
    counts.packets = left;
    counts.bytes = bytes_of_last(left);
    flow.first_bytes = static_cast<std::uint32_t>(counts.bytes - bytes_of_last(left - 1));
    return true;
}

bool survives_shedding(held_flow& flow, const tally& counts, bins::held_level level, random_stream& random) {
    return passes(flow.kept, level - 4 * static_cast<int>(std::bit_width(counts.packets)), random);
}

}  // namespace flowcensus::held
