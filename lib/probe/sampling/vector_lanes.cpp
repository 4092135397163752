// Compiled once for AVX2 and once for AVX-512. Each 32-bit lane holds four bytes of one frame, so the header tests
// and the flow hash run on 8 or 16 frames at once. Lanes are little-endian: a field's first byte is the lowest.
#include <immintrin.h>

#include "probe/sampling/vector_path.hpp"

namespace flowcensus::sampling {
namespace {

using frame_pointers = const std::uint8_t* const*;

__m128i sixteen_bytes(const std::uint8_t* at) {
    return _mm_loadu_si128(reinterpret_cast<const __m128i*>(at));
}

#ifdef __AVX512F__
#define VECTOR_CLASSIFIER classify_avx512
constexpr unsigned lane_count = 16;
using lanes = std::uint32_t __attribute__((vector_size(64)));
using raw = __m512i;

/// Sixteen bytes from every fourth frame.
lanes load_row(frame_pointers frames, int offset) {
    raw row = _mm512_castsi128_si512(sixteen_bytes(frames[0] + offset));
    row = _mm512_inserti32x4(row, sixteen_bytes(frames[4] + offset), 1);
    row = _mm512_inserti32x4(row, sixteen_bytes(frames[8] + offset), 2);
    return lanes(_mm512_inserti32x4(row, sixteen_bytes(frames[12] + offset), 3));
}
lanes zip_low(lanes a, lanes b) {
    return __builtin_shufflevector(a, b, 0, 16, 1, 17, 4, 20, 5, 21, 8, 24, 9, 25, 12, 28, 13, 29);
}
lanes zip_high(lanes a, lanes b) {
    return __builtin_shufflevector(a, b, 2, 18, 3, 19, 6, 22, 7, 23, 10, 26, 11, 27, 14, 30, 15, 31);
}
unsigned equal(lanes a, std::uint32_t b) {
    return _mm512_cmpeq_epi32_mask(raw(a), raw(lanes{} + b));
}
unsigned at_most(lanes a, lanes b) {
    return _mm512_cmple_epu32_mask(raw(a), raw(b));
}
void store_lanes(std::uint32_t* to, unsigned which, lanes values) {
    _mm512_storeu_si512(to, _mm512_mask_blend_epi32(__mmask16(which), _mm512_loadu_si512(to), raw(values)));
}
#else
#define VECTOR_CLASSIFIER classify_avx2
constexpr unsigned lane_count = 8;
using lanes = std::uint32_t __attribute__((vector_size(32)));
using raw = __m256i;

/// Sixteen bytes from every fourth frame.
lanes load_row(frame_pointers frames, int offset) {
    return lanes(_mm256_set_m128i(sixteen_bytes(frames[4] + offset), sixteen_bytes(frames[0] + offset)));
}
lanes zip_low(lanes a, lanes b) {
    return __builtin_shufflevector(a, b, 0, 8, 1, 9, 4, 12, 5, 13);
}
lanes zip_high(lanes a, lanes b) {
    return __builtin_shufflevector(a, b, 2, 10, 3, 11, 6, 14, 7, 15);
}
unsigned equal(lanes a, std::uint32_t b) {
    return _mm256_movemask_ps(__m256(a == b));
}
unsigned at_most(lanes a, lanes b) {
    return _mm256_movemask_ps(__m256(a <= b));
}
void store_lanes(std::uint32_t* to, unsigned which, lanes values) {
    const lanes lane_bits{1, 2, 4, 8, 16, 32, 64, 128};
    raw* const place = reinterpret_cast<raw*>(to);
    _mm256_storeu_si256(place, raw((lane_bits & which) != 0 ? values : lanes(_mm256_loadu_si256(place))));
}
#endif

constexpr unsigned all_lanes = (1U << lane_count) - 1;
constexpr std::uint32_t ipv4_frame_length = 14 + 20 + 20;
constexpr std::uint32_t ipv6_frame_length = 14 + 40 + 20;
constexpr std::uint32_t tcp_protocol = 6;
constexpr std::uint8_t blank_frame[ipv6_frame_length] = {};

/// Four consecutive words of every frame.
struct columns {
    lanes word[4];
};

/// Loads and a transposition are several times quicker than the gather instructions.
[[gnu::always_inline]] inline columns load_columns(frame_pointers frames, int offset) {
    const lanes a = load_row(frames, offset);
    const lanes b = load_row(frames + 1, offset);
    const lanes c = load_row(frames + 2, offset);
    const lanes d = load_row(frames + 3, offset);
    return {{zip_low(zip_low(a, c), zip_low(b, d)), zip_high(zip_low(a, c), zip_low(b, d)),
             zip_low(zip_high(a, c), zip_high(b, d)), zip_high(zip_high(a, c), zip_high(b, d))}};
}

/// `frames`, with a blank frame standing in for each that must not be read.
[[gnu::always_inline]] inline frame_pointers readable(frame_pointers frames, unsigned safe,
                                                      const std::uint8_t** spare) {
    if (safe == all_lanes) [[likely]] {
        return frames;
    }
    for (unsigned i = 0; i < lane_count; ++i) {
        spare[i] = (safe >> i & 1U) != 0 ? frames[i] : blank_frame;
    }
    return spare;
}

lanes big_endian_16(lanes low_half) {
    return (low_half & 0xffU) << 8U | (low_half >> 8U & 0xffU);
}

/// One group of lanes' findings.
struct lane_group {
    const flow_hash& hash;
    hash_value threshold;
    hash_value* hashes;
    unsigned tcp = 0;
    unsigned syn = 0;
    unsigned fin = 0;
    unsigned selected = 0;

    /// `control` begins at TCP's data offset. The TCP header follows `before` of the IP length's bytes.
    [[gnu::always_inline]] void add(unsigned candidates, lanes control, lanes ip_length, std::uint32_t before,
                                    lanes terms) {
        const lanes header_length = (control & 0xf0U) >> 2U;
        const unsigned sound =
            candidates & at_most(lanes{} + 20, header_length) & at_most(header_length + before, ip_length);
        const lanes flows = flow_hash::finish(terms);
        store_lanes(hashes, sound, flows);
        tcp |= sound;
        syn |= sound & ~equal(control & (packet::tcp_syn << 8U), 0);
        fin |= sound & ~equal(control & (packet::tcp_fin << 8U), 0);
        selected |= sound & at_most(flows, lanes{} + threshold);
    }

    /// `front` begins at the EtherType.
    [[gnu::always_inline]] void add_ipv4(frame_pointers frames, unsigned candidates, const columns& front) {
        const columns key = load_columns(frames, 26);
        const lanes terms = hash.term(flow_hash::src_word, key.word[0]) + hash.term(flow_hash::dst_word, key.word[1]) +
                            hash.term(flow_hash::ports_word, key.word[2]) + hash.term(flow_hash::scope_word, 0U);
        add(candidates, load_columns(frames, 34).word[3], big_endian_16(front.word[1]), 20, terms);
    }

    [[gnu::always_inline]] void add_ipv6(frame_pointers frames, unsigned candidates, const columns& front) {
        const columns src = load_columns(frames, 22);
        const columns dst = load_columns(frames, 38);
        const columns header = load_columns(frames, 54);
        lanes terms =
            hash.term(flow_hash::ports_word, header.word[0]) + hash.term(flow_hash::scope_word, flow_key::ipv6_bit);
#pragma GCC unroll 4
        for (int i = 0; i < 4; ++i) {
            terms += hash.term(flow_hash::src_word + i, src.word[i]) + hash.term(flow_hash::dst_word + i, dst.word[i]);
        }
        add(candidates, header.word[3], big_endian_16(front.word[1] >> 16U), 0, terms);
    }
};

}  // namespace

void VECTOR_CLASSIFIER(frame_pointers data, const std::uint32_t* length, frame_mask wanted, const flow_hash& hash,
                       hash_value threshold, classification& found) {
    for (unsigned first = 0; first < 64 && (wanted >> first) != 0; first += lane_count) {
        lanes lengths;
        std::memcpy(&lengths, length + first, sizeof lengths);
        const unsigned long_enough =
            static_cast<unsigned>(wanted >> first) & at_most(lanes{} + ipv4_frame_length, lengths);
        const std::uint8_t* spare[lane_count];
        const frame_pointers frames = readable(data + first, long_enough, spare);
        const columns front = load_columns(frames, 12);
        lane_group group{hash, threshold, found.hashes.data() + first};

        // EtherType 0800, version 4, five header words; no fragment offset, no more fragments, TCP.
        const unsigned ipv4 =
            equal(front.word[0] & 0x00ffffffU, 0x00450008U) & equal(front.word[2] & 0xff00ff3fU, tcp_protocol << 24U);
        if (ipv4 != 0) {
            group.add_ipv4(frames, ipv4, front);
        }
        if (ipv4 != all_lanes) {
            // EtherType 86dd, version 6; TCP next.
            const unsigned ipv6 = equal(front.word[0] & 0x00f0ffffU, 0x0060dd86U) &
                                  equal(front.word[2] & 0xffU, tcp_protocol) &
                                  at_most(lanes{} + ipv6_frame_length, lengths);
            if (ipv6 != 0) {
                group.add_ipv6(readable(frames, ipv6, spare), ipv6, front);
            }
        }
        found.tcp |= frame_mask{group.tcp} << first;
        found.syn |= frame_mask{group.syn} << first;
        found.fin |= frame_mask{group.fin} << first;
        found.selected |= frame_mask{group.selected} << first;
    }
}

}  // namespace flowcensus::sampling
