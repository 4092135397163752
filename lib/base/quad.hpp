#pragma once

#include <cstdint>

namespace flowcensus {

/// Four words in a register that every x86-64 processor has.
using quad = std::uint32_t __attribute__((vector_size(16)));

inline quad lower(quad a, quad b) {
    return a < b ? a : b;
}

/// The lowest word of each.
inline quad lowest_of_each(quad a, quad b, quad c, quad d) {
    const auto by_pairs = [](quad x, quad y) {
        return lower(__builtin_shufflevector(x, y, 0, 2, 4, 6), __builtin_shufflevector(x, y, 1, 3, 5, 7));
    };
    return by_pairs(by_pairs(a, b), by_pairs(c, d));
}

inline std::uint32_t lowest_of(quad a) {
    const quad pairs = lower(a, __builtin_shufflevector(a, a, 2, 3, 0, 1));
    return lower(pairs, __builtin_shufflevector(pairs, pairs, 1, 0, 3, 2))[0];
}

}  // namespace flowcensus
