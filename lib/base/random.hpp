#pragma once

#include <cmath>
#include <cstdint>

namespace flowcensus {

/// A bijection in which every input bit affects every output bit (Stafford's variant 13).
constexpr std::uint64_t mix64(std::uint64_t x) {
    x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9ULL;
    x = (x ^ (x >> 27U)) * 0x94d049bb133111ebULL;
    return x ^ (x >> 31U);
}

/// The 128-bit product, folded to 64 bits. GCC 12 passes a 128-bit integer through the stack, hence the assembly.
inline std::uint64_t fold(std::uint64_t a, std::uint64_t b) {
    std::uint64_t high = 0;
    asm("mulq %2" : "+a"(a), "=d"(high) : "r"(b) : "cc");
    return a ^ high;
}

/// Independent uses of one seed.
enum class purpose : std::uint8_t { selection = 1, index, inference, coin, holding };

/// Steele, Lea and Flood's SplitMix64, at about a nanosecond a number. The standard distributions differ between
/// libraries; these give the same values everywhere.
class random_stream {
public:
    constexpr explicit random_stream(std::uint64_t state) : state_(state) {}
    constexpr random_stream(std::uint64_t seed, purpose use, std::uint64_t instance = 0)
        : state_(mix64(mix64(mix64(seed) + static_cast<std::uint64_t>(use)) + instance)) {}

    constexpr std::uint64_t next() { return mix64(state_ += 0x9e3779b97f4a7c15ULL); }
    /// In [0, 1).
    constexpr double uniform() { return static_cast<double>(next() >> 11U) * 0x1p-53; }
    constexpr bool chance(double probability) { return uniform() < probability; }
    constexpr std::uint32_t below(std::uint64_t limit) { return static_cast<std::uint32_t>(next() % limit); }
    double log_uniform(double low, double high) { return low * std::pow(high / low, uniform()); }
    /// Trials up to the first success, where `decay` is -ln P(failure).
    std::uint32_t geometric(double decay) { return 1 + static_cast<std::uint32_t>(-std::log(1 - uniform()) / decay); }

private:
    std::uint64_t state_;
};

}  // namespace flowcensus
