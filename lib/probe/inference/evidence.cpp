#include "probe/inference/evidence.hpp"

#include <smmintrin.h>

namespace flowcensus::inference {
namespace {

/// 0, 1, 2, 3, 4, 6, 8, 12, 16 and so on start the levels 0, 1, 2, ...
std::uint32_t half_octave(std::uint32_t value) {
    const auto shift = static_cast<std::uint32_t>(std::bit_width(value | 2U)) - 2;
    return 2 * shift + (value >> shift);
}

/// Exact to 7, then in half octaves.
std::uint32_t count_level(std::uint32_t count) {
    return count < 8 ? count : half_octave(count) + 2;
}

std::uint32_t packet_kind(std::uint8_t flags, std::uint32_t payload) {
    if ((flags & packet::tcp_syn) != 0) {
        return 0;
    }
    if ((flags & packet::tcp_rst) != 0) {
        return (flags & packet::tcp_ack) != 0 ? 1 : 2;
    }
    if ((flags & packet::tcp_fin) != 0) {
        return payload > 0 ? 3 : 4;
    }
    return payload == 0 ? 5 : (flags & packet::tcp_psh) != 0 ? 6 : 7;
}

/// Segment sizes are guessed from these until the flow shows its own.
struct sizes {
    std::uint32_t link;     ///< A full segment on Ethernet, with this flow's headers.
    std::uint32_t segment;  ///< A full segment of this flow.
    std::uint32_t data;     ///< Segments in the missing bytes.
    std::uint32_t fit;      ///< 0 none missing, 1 nothing divides them, 2 the link's, 3 the flow's, 4 this payload.
};

sizes size_up(const inference_state& flow, const packet::tcp_fields& next, const step& moved, const context& known) {
    sizes found{};
    found.link = ethernet_segment - (flow.ipv6 ? 20 : 0) - (next.header_words >= 8 ? 12 : 0);
    const std::uint32_t largest = std::max<std::uint32_t>(flow.segment, next.payload);
    const bool full = largest >= 1200 || (largest >= 256 && moved.missing > 0 && moved.missing % largest == 0) ||
                      (largest > 0 && known.samples >= 12 && flow.payload > 0 && next.payload > 0);
    found.segment = full ? largest : found.link;
    if (moved.missing > 0) {
        found.data = (moved.missing - 1) / found.segment + 1;
        found.fit = moved.missing % found.segment == 0                      ? (full ? 3 : 2)
                    : next.payload > 0 && moved.missing % next.payload == 0 ? 4
                                                                            : 1;
    }
    return found;
}

/// Hands out each feature's row in turn.
class row_writer {
public:
    explicit row_writer(evidence& seen) : seen_(seen) {}

    [[gnu::always_inline]] void add(std::uint32_t group, std::uint32_t level = 0) {
        const feature_shape shape = feature_shapes[feature_];
        const std::uint32_t row = base_ + group * shape.levels + std::min<std::uint32_t>(level, shape.levels - 1);
        seen_.rows[feature_++] = static_cast<std::uint16_t>(row);
        base_ += shape.groups * shape.levels;
    }

private:
    evidence& seen_;
    std::size_t feature_ = 0;
    std::uint32_t base_ = 0;
};

std::uint32_t options_in(std::uint32_t words) {
    return words <= bare_header_words ? 0 : words == 8 ? 1 : 2;
}

void describe(const inference_state& flow, const packet::tcp_fields& next, const step& moved, const context& known,
              const sizes& size, evidence& seen) {
    const std::uint32_t side = flow.server ? 0 : moved.ack_known ? 1 : 2;
    const std::uint32_t kind = packet_kind(next.flags, next.payload);
    const std::uint32_t seq_move = moved.missing > 0                  ? 0
                                   : moved.behind == 1                ? 1
                                   : moved.behind > 0 || moved.absurd ? 2
                                                                      : 3;
    const std::uint32_t ack_move = !moved.ack_known ? 0 : 1 + std::min(moved.acked, 2U);
    const std::uint32_t ack_fit = moved.acked == 0 ? 0 : moved.acked % size.link <= 1 ? 1 : 2;
    const bool counts = moved.id == id_move::forward;
    const std::uint32_t id_record = flow.id_jumps > 0   ? 0
                                    : flow.id_hits > 0  ? 2 + std::min<std::uint32_t>(flow.id_hits, 3)
                                    : known.samples > 1 ? 1
                                                        : 2;
    const std::uint32_t id_surplus = moved.id_step >= seen.guess ? 4 + count_level(moved.id_step - seen.guess)
                                                                 : 4 - std::min(seen.guess - moved.id_step, 3U);

    row_writer rows(seen);
    rows.add((side * 8 + packet_kind(flow.flags, flow.payload)) * 8 + kind);
    rows.add((kind * 4 + seq_move) * 4 + ack_move);
    rows.add(side, half_octave(moved.missing));
    rows.add(size.fit, count_level(size.data));
    rows.add(side, half_octave(moved.acked));
    rows.add(ack_fit, count_level((moved.acked + size.link - 2) / size.link));
    rows.add(has_flag(next, packet::tcp_psh) ? 1 : 0, half_octave(next.payload));
    rows.add((flow.flags & packet::tcp_psh) != 0 ? 1 : 0, half_octave(flow.payload));
    rows.add(flow.varied, half_octave(flow.segment));
    rows.add((flow.ipv6 ? 7 : static_cast<std::uint32_t>(moved.id)) * 6 + id_record);
    rows.add(id_record < 2 ? 0 : id_record == 2 ? 1 : 2, counts ? id_surplus : 0);
    rows.add(0, half_octave(moved.id_step));
    rows.add(side, count_level(known.size));
    rows.add(0, half_octave(known.samples));
    rows.add(flow.server * 16U + flow.syn_words);
    rows.add((options_in(flow.words) * 3 + options_in(next.header_words)) * 4 + flow.resent * 2U + flow.pure_acks);
    rows.add(side, static_cast<std::uint32_t>(std::bit_width(flow.sent)));
    rows.add(moved.acked > moved.missing ? 1 : 0, count_level(seen.guess));
    rows.add(0, flow.surplus);
    rows.add((flow.tight_ids * 4U + flow.loose_ids) * 2 + (moved.id_step > seen.guess ? 1 : 0));
    rows.add(flow.server, static_cast<std::uint32_t>(std::bit_width(flow.acked)));
    rows.add(side * 4 + flow.empties, flow.smalls);
}

/// Candidates around the first guess start at these distances from it, which stretch once it passes 12.
constexpr std::array<float, 25> offsets{-12, -9, -6, -4, -3, -2, -1, 0,  1,  2,   3,   4,   5,
                                        6,   7,  8,  10, 13, 17, 24, 36, 64, 160, 400, 1500};
constexpr std::size_t range_count = offsets.size() - 1;

void propose(const inference_state& flow, const packet::tcp_fields& next, const step& moved, const sizes& size,
             const gap_prior& prior, evidence& seen) {
    const auto guess = static_cast<float>(seen.guess);
    const float stretch = std::max(guess / 12, 1.F);
    const auto end = static_cast<float>(prior.longest);
    const auto edges = [&](std::size_t k) {
        const __m128 edge = guess + stretch * _mm_loadu_ps(&offsets[k]);
        return _mm_floor_ps(_mm_min_ps(_mm_max_ps(edge, _mm_set1_ps(1)), _mm_set1_ps(end)));
    };
#pragma GCC unroll 8
    for (std::size_t k = 0; k < range_count; k += 4) {
        _mm_store_ps(&seen.first[k], edges(k));
        _mm_store_ps(&seen.width[k], edges(k + 1) - edges(k));
    }
    // Offload takes an ID for each segment of the last sample.
    const std::uint32_t offloaded = flow.payload > ethernet_segment ? (flow.payload - 1U) / size.link : moved.id_step;
    const std::uint32_t ack_bytes = moved.acked > 1 ? moved.acked - 2 : 0;
    const std::array<std::uint32_t, candidate_count - range_count> exact{
        1,
        moved.id_step,
        moved.id_step - std::min(offloaded, moved.id_step),
        size.data + 1,
        next.payload > 0 && moved.missing > 0 ? (moved.missing + next.payload / 2) / next.payload + 1 : 0,
        moved.acked > 1 ? size.data + ack_bytes / size.link + 1 : 0,
        moved.acked > 1 && flow.ack_unit > 0 ? (moved.acked + flow.ack_unit / 2U) / flow.ack_unit : 0,
        moved.missing > 0 ? 2U : 0U,
    };
#pragma GCC unroll 2
    for (std::size_t k = 0; k < exact.size(); k += 4) {
        const auto lane = [&](std::size_t i) { return static_cast<int>(exact[k + i]); };
        const __m128 gaps = _mm_cvtepi32_ps(_mm_setr_epi32(lane(0), lane(1), lane(2), lane(3)));
        const __m128 usable = _mm_and_ps(_mm_cmpgt_ps(gaps, _mm_setzero_ps()), _mm_cmple_ps(gaps, _mm_set1_ps(end)));
        _mm_store_ps(&seen.first[range_count + k], _mm_and_ps(usable, gaps));
        _mm_store_ps(&seen.width[range_count + k], _mm_and_ps(usable, _mm_set1_ps(1)));
    }
    seen.ceiling = moved.id_step >= moved.fewest() ? static_cast<float>(moved.id_step) : end;
}

}  // namespace

evidence gather(const inference_state& flow, const packet::tcp_fields& next, const step& moved, const context& known,
                const gap_prior& prior) {
    const sizes size = size_up(flow, next, moved, known);
    const bool handshake_ack = (flow.flags & packet::tcp_syn) != 0 && !flow.server &&
                               (moved.missing > 0 || !is_pure_ack(next.flags, next.payload));
    const std::uint32_t acks = moved.acked > 1 ? (moved.acked - 2) / (2 * size.link) : 0;
    evidence seen;
    seen.guess = static_cast<std::uint32_t>(
        std::min<std::uint64_t>(std::uint64_t{size.data} + acks + (handshake_ack ? 2 : 1), prior.longest - 1));
    describe(flow, next, moved, known, size, seen);
    propose(flow, next, moved, size, prior, seen);
    return seen;
}

void note_outcome(inference_state& flow, const step& moved, const evidence& seen, std::uint32_t gap) {
    const std::uint32_t guess = seen.guess;
    const std::uint32_t surplus = 2 * gap <= guess       ? 1
                                  : gap < guess          ? 2
                                  : gap == guess         ? (guess == 1 ? 3 : 4)
                                  : 2 * gap <= 3 * guess ? 5
                                  : gap <= 2 * guess     ? 6
                                                         : 7;
    flow.surplus = surplus & 7U;
    if (!flow.has_ack && moved.missing == 0 && moved.id_step > gap && flow.syn_words != bare_header_words) {
        // A client that has sent nothing may have been acknowledging all along; later samples can show it.
        flow.doubt = static_cast<std::int8_t>(std::min(moved.id_step - gap, 127U));
    }
    if (moved.missing == 0 && moved.acked > 1 && flow.syn_words != bare_header_words) {
        flow.ack_unit = saturate16(moved.acked / gap);
    }
}

}  // namespace flowcensus::inference
