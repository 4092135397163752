#pragma once

namespace flowcensus {

// GCC deletes a function that does nothing but __builtin_prefetch, hence the empty assembly. Any address may be given.

inline void prefetch(const void* line) {
    __builtin_prefetch(line);
    asm volatile("");
}

/// Into the second-level cache only.
inline void prefetch_for_later(const void* line) {
    __builtin_prefetch(line, 0, 2);
    asm volatile("");
}

}  // namespace flowcensus
