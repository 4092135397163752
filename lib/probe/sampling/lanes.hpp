#pragma once

// What differs between AVX2 and AVX-512, for the vector path alone. A 32-bit lane holds four bytes of one frame, with
// the first of them lowest.
#include <immintrin.h>

#include <cstdint>
#include <cstring>

namespace flowcensus::sampling {
namespace {  // Each instruction set has its own definitions.

using frame_pointers = const std::uint8_t* const*;

inline __m128i sixteen_bytes(const std::uint8_t* at) {
    return _mm_loadu_si128(reinterpret_cast<const __m128i*>(at));
}

#ifdef __AVX512BW__
#define VECTOR_CLASSIFIER classify_avx512
constexpr unsigned lane_count = 16;
using lanes = std::uint32_t __attribute__((vector_size(64)));
using addresses = std::uint64_t __attribute__((vector_size(64)));
using mask = unsigned;  ///< A set of lanes.

/// Sixteen bytes from every fourth frame.
inline lanes load_row(frame_pointers frames, int offset) {
    __m512i row = _mm512_castsi128_si512(sixteen_bytes(frames[0] + offset));
    row = _mm512_inserti32x4(row, sixteen_bytes(frames[4] + offset), 1);
    row = _mm512_inserti32x4(row, sixteen_bytes(frames[8] + offset), 2);
    return lanes(_mm512_inserti32x4(row, sixteen_bytes(frames[12] + offset), 3));
}
inline lanes zip_low(lanes a, lanes b) {
    return __builtin_shufflevector(a, b, 0, 16, 1, 17, 4, 20, 5, 21, 8, 24, 9, 25, 12, 28, 13, 29);
}
inline lanes zip_high(lanes a, lanes b) {
    return __builtin_shufflevector(a, b, 2, 18, 3, 19, 6, 22, 7, 23, 10, 26, 11, 27, 14, 30, 15, 31);
}
inline lanes shuffle_bytes(lanes a, lanes order) {
    return lanes(_mm512_shuffle_epi8(__m512i(a), __m512i(order)));
}
inline addresses widen(lanes a, unsigned half) {
    return addresses(_mm512_maskz_cvtepu32_epi64(
        0xff, __m256i(half == 0 ? __builtin_shufflevector(a, a, 0, 1, 2, 3, 4, 5, 6, 7)
                                : __builtin_shufflevector(a, a, 8, 9, 10, 11, 12, 13, 14, 15))));
}
inline mask equal(lanes a, lanes b) {
    return _mm512_cmpeq_epi32_mask(__m512i(a), __m512i(b));
}
inline mask at_most(lanes a, lanes b) {
    return _mm512_cmple_epu32_mask(__m512i(a), __m512i(b));
}
/// The lanes in which any of `bits` is set.
inline mask has(lanes a, std::uint32_t bits) {
    return _mm512_test_epi32_mask(__m512i(a), __m512i(lanes{} + bits));
}
inline lanes pick(mask which, lanes chosen, lanes otherwise) {
    return lanes(_mm512_mask_blend_epi32(__mmask16(which), __m512i(otherwise), __m512i(chosen)));
}
inline unsigned bits_of(mask which) {
    return which;
}
inline mask mask_of(unsigned bits) {
    return bits & 0xffffU;
}
#else
#define VECTOR_CLASSIFIER classify_avx2
constexpr unsigned lane_count = 8;
using lanes = std::uint32_t __attribute__((vector_size(32)));
using addresses = std::uint64_t __attribute__((vector_size(32)));
using mask = std::int32_t __attribute__((vector_size(32)));

inline lanes load_row(frame_pointers frames, int offset) {
    return lanes(_mm256_set_m128i(sixteen_bytes(frames[4] + offset), sixteen_bytes(frames[0] + offset)));
}
inline lanes zip_low(lanes a, lanes b) {
    return __builtin_shufflevector(a, b, 0, 8, 1, 9, 4, 12, 5, 13);
}
inline lanes zip_high(lanes a, lanes b) {
    return __builtin_shufflevector(a, b, 2, 10, 3, 11, 6, 14, 7, 15);
}
inline lanes shuffle_bytes(lanes a, lanes order) {
    return lanes(_mm256_shuffle_epi8(__m256i(a), __m256i(order)));
}
inline addresses widen(lanes a, unsigned half) {
    return addresses(_mm256_cvtepu32_epi64(half == 0 ? _mm256_castsi256_si128(__m256i(a))
                                                     : _mm256_extracti128_si256(__m256i(a), 1)));
}
inline mask equal(lanes a, lanes b) {
    return a == b;
}
inline mask at_most(lanes a, lanes b) {
    return a <= b;
}
inline mask has(lanes a, std::uint32_t bits) {
    return (a & bits) != 0;
}
inline lanes pick(mask which, lanes chosen, lanes otherwise) {
    return lanes(_mm256_blendv_ps(__m256(otherwise), __m256(chosen), __m256(which)));
}
inline unsigned bits_of(mask which) {
    return _mm256_movemask_ps(__m256(which));
}
inline mask mask_of(unsigned bits) {
    return (lanes{1, 2, 4, 8, 16, 32, 64, 128} & bits) != 0;
}
#endif

inline lanes all(std::uint32_t value) {
    return lanes{} + value;
}
inline bool any(mask which) {
    return bits_of(which) != 0;
}
/// The lanes whose `bits` have `value`.
inline mask matches(lanes a, std::uint32_t bits, std::uint32_t value) {
    return equal(a & bits, all(value));
}

/// The big-endian number in `count` of each lane's bytes, from byte `first`.
template <unsigned first, unsigned count>
inline lanes number_in(lanes a) {
    lanes order;
#pragma GCC unroll 16
    for (unsigned i = 0; i < lane_count; ++i) {
        const std::uint32_t reversed = (0x00010203U + (i % 4 * 4 + first) * 0x01010101U) >> (32 - 8 * count);
        order[i] = reversed | static_cast<std::uint32_t>(0x80808080ULL << (8 * count));
    }
    return shuffle_bytes(a, order);
}

inline std::uint32_t sum_of(lanes a) {
    std::uint32_t sum = 0;
    for (unsigned i = 0; i < lane_count; ++i) {
        sum += a[i];
    }
    return sum;
}

inline lanes load(const std::uint32_t* from) {
    lanes values;
    std::memcpy(&values, from, sizeof values);
    return values;
}
inline void store(std::uint32_t* to, lanes values) {
    std::memcpy(to, &values, sizeof values);
}

/// Four consecutive words of every frame.
struct columns {
    lanes word[4];
};

/// Loads and a transposition are several times quicker than the gather instructions.
inline columns load_columns(frame_pointers frames, int offset) {
    const lanes a = load_row(frames, offset);
    const lanes b = load_row(frames + 1, offset);
    const lanes c = load_row(frames + 2, offset);
    const lanes d = load_row(frames + 3, offset);
    return {{zip_low(zip_low(a, c), zip_low(b, d)), zip_high(zip_low(a, c), zip_low(b, d)),
             zip_low(zip_high(a, c), zip_high(b, d)), zip_high(zip_high(a, c), zip_high(b, d))}};
}

/// Sets `places` to an offset into each frame.
inline void locate(const std::uint8_t** places, frame_pointers frames, lanes offsets) {
#pragma GCC unroll 2
    for (unsigned half = 0; half < 2; ++half) {
        addresses sums;
        std::memcpy(&sums, frames + half * lane_count / 2, sizeof sums);
        sums += widen(offsets, half);
        std::memcpy(places + half * lane_count / 2, &sums, sizeof sums);
    }
    asm("" : : "r"(places) : "memory");  // Or GCC picks each pointer out of the register, which is slower.
}

}  // namespace
}  // namespace flowcensus::sampling
