#include "probe/inference/recipes.hpp"

#include <array>

namespace flowcensus::inference {
namespace {

/// Packets that carry `bytes`: by a popular payload size that divides them, or else by `otherwise`.
std::uint32_t packets_for(std::uint32_t bytes, std::uint32_t seen, std::uint32_t otherwise) {
    for (const std::uint32_t size : std::array{seen, 1460U, 1448U, 1440U, 1428U, 1380U, 536U, 512U}) {
        if (size != 0 && bytes % size == 0) {
            return bytes / size;
        }
    }
    return (bytes - 1) / otherwise + 1;
}

}  // namespace

std::uint32_t unit_gap(inference_state& flow, const packet::tcp_fields& next, const gap_prior& prior) {
    const std::uint32_t skipped = next.seq - flow.next_seq;
    const std::uint32_t behind = 0U - skipped;
    if (next.syn() || behind == 1) {
        return 1;
    }
    if (skipped != 0 && behind <= prior.longest) {
        return 0;
    }
    const bool absurd = skipped >= prior.longest;
    if (!absurd || flow.adrift) {
        flow.next_seq = next.seq + 1;
    }
    flow.adrift = absurd && !flow.adrift;
    return absurd ? 1 : skipped + 1;
}

std::uint32_t paper_gap(const inference_state& flow, const packet::tcp_fields& next, const step& moved,
                        const context& known, const gap_prior& prior) {
    if (next.syn()) {
        return 1;
    }
    std::uint32_t gap = 1;
    if (moved.missing > 0) {
        const std::uint32_t largest = std::max<std::uint32_t>(flow.segment, next.payload);
        const bool counted = known.size > 1 && flow.sent > 0 && flow.sent < 0xffff;
        const std::uint32_t mean = counted ? std::max(flow.sent / (known.size - 1), largest / 2 + 1) : largest;
        gap += packets_for(moved.missing, largest, mean > 0 ? mean : ethernet_segment);
    } else if (moved.behind > 0) {
        gap = next.payload > 0 && moved.behind > next.payload ? 0 : 1;
    } else if (moved.acked > 0 && next.payload == 0) {
        gap = packets_for(moved.acked, 0, ethernet_segment);
    }
    // A counter that the whole host shares runs well ahead of the bytes. Traffic generators have none.
    const std::uint32_t credible = flow.syn_words == bare_header_words
                                       ? std::min(prior.usual, 1024U) + (flow.id_hits > 0 ? prior.longest : 0)
                                   : flow.loose_ids > 0 ? gap
                                                        : std::min(gap, prior.longest) + prior.usual / 8 + 1;
    if (moved.id == id_move::forward && flow.id_jumps == 0 && moved.id_step >= moved.fewest() &&
        moved.id_step <= credible) {
        return moved.id_step;
    }
    return gap <= prior.longest ? gap : 1;
}

}  // namespace flowcensus::inference
