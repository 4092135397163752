#pragma once

#include <cstdint>

namespace flowcensus {

/// A bijection in which every input bit affects every output bit (Stafford's variant 13).
constexpr std::uint64_t mix64(std::uint64_t x) {
    x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9ULL;
    x = (x ^ (x >> 27U)) * 0x94d049bb133111ebULL;
    return x ^ (x >> 31U);
}

/// Steele, Lea and Flood's SplitMix64: the same numbers on every platform, at about a nanosecond each.
constexpr std::uint64_t split_mix(std::uint64_t& state) {
    return mix64(state += 0x9e3779b97f4a7c15ULL);
}

/// The 128-bit product, folded to 64 bits. GCC 12 passes a 128-bit integer through the stack, hence the assembly.
inline std::uint64_t fold(std::uint64_t a, std::uint64_t b) {
    std::uint64_t high = 0;
    asm("mulq %2" : "+a"(a), "=d"(high) : "r"(b) : "cc");
    return a ^ high;
}

/// Independent uses of one seed.
enum class purpose : std::uint8_t { selection = 1, index, inference, coin };

class random_stream {
public:
    constexpr random_stream(std::uint64_t seed, purpose use, std::uint64_t instance = 0)
        : state_(mix64(mix64(mix64(seed) + static_cast<std::uint64_t>(use)) + instance)) {}

    constexpr std::uint64_t next() { return split_mix(state_); }

private:
    std::uint64_t state_;
};

}  // namespace flowcensus
