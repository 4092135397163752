#pragma once

namespace flowcensus {

// GCC deletes a function that does nothing but __builtin_prefetch, hence the assembly. Any address may be given.

inline void prefetch(const void* line) {
    asm volatile("prefetcht0 %a0" : : "p"(line));
}

/// Into the second-level cache only.
inline void prefetch_for_later(const void* line) {
    asm volatile("prefetcht1 %a0" : : "p"(line));
}

}  // namespace flowcensus
