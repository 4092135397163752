#include "probe/sampling/duplicate_filter.hpp"

#include <bit>

#include "base/random.hpp"

namespace flowcensus::sampling {

/// 65,536 packets in 1 MiB.
constexpr std::size_t duplicate_sets = 16384;

duplicate_filter::duplicate_filter(std::chrono::microseconds window) : window_(window.count()), sets_(duplicate_sets) {}

bool duplicate_filter::is_copy(const packet::segment& segment, std::uint16_t checksum, microtime time) {
    std::uint64_t fingerprint = checksum;
    for (const std::uint64_t word : std::bit_cast<std::array<std::uint64_t, 7>>(segment)) {
        fingerprint = fold(fingerprint ^ 0x2545f4914f6cdd1dULL, 0x9e3779b97f4a7c15ULL) + word;
    }
    fingerprint = mix64(fingerprint);

    auto& ways = sets_[fingerprint % duplicate_sets].ways;
    sighting* oldest = ways.data();
    for (sighting& seen : ways) {
        if (seen.fingerprint == fingerprint && seen.expires >= time) {
            seen = {};
            return true;
        }
        oldest = seen.expires < oldest->expires ? &seen : oldest;
    }
    *oldest = {fingerprint, time + window_};
    return false;
}

}  // namespace flowcensus::sampling
