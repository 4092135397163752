#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "probe/inference/step.hpp"

/// An uncertain gap as the model sees it. A change here changes what a model file means: raise `model_format`.
namespace flowcensus::inference {

/// A feature takes one of groups × levels values. Neighbouring levels of a group mean nearly the same.
struct feature_shape {
    std::uint16_t groups;
    std::uint16_t levels;
};

/// In the order in which `gather` fills them.
inline constexpr std::array<feature_shape, 22> feature_shapes{{
    {3 * 8 * 8, 1},  // side, and the kinds of the two packets
    {8 * 4 * 4, 1},  // this packet's kind, and which way its two numbers moved
    {3, 40},         // side; missing bytes
    {5, 12},         // what divides the missing bytes; segments in them
    {3, 40},         // side; acknowledged bytes
    {3, 12},         // what divides the acknowledged bytes; segments in them
    {2, 32},         // PSH; payload
    {2, 32},         // PSH; the last payload
    {2, 32},         // whether payloads vary; the largest
    {8 * 6, 1},      // the move of the IP ID, and its record
    {3, 16},         // its record; its step beyond the first guess
    {1, 22},         // its step
    {3, 16},         // side; size so far
    {1, 8},          // samples so far
    {2 * 16, 1},     // side, and the SYN's header length
    {3 * 3 * 4, 1},  // options in the two packets, and signs of loss and of pure ACKs
    {3, 17},         // side; bytes so far
    {2, 20},         // the first guess, by whether acknowledgements set it
    {1, 8},          // how the last first guess fared
    {4 * 4 * 2, 1},  // tight and loose steps of the IP ID so far, and whether this one passes the guess
    {2, 17},         // side; bytes acknowledged so far
    {3 * 4, 4},      // side, and samples with no data; samples with little
}};

inline constexpr std::size_t feature_rows = [] {
    std::size_t rows = 0;
    for (const feature_shape& shape : feature_shapes) {
        rows += std::size_t{shape.groups} * shape.levels;
    }
    return rows;
}();

inline constexpr std::size_t candidate_count = 32;
using candidate_values = std::array<float, candidate_count>;

struct evidence {
    std::array<std::uint16_t, feature_shapes.size()> rows;  ///< A value for each feature, numbered through them all.
    /// Candidate k stands for the gaps from first[k] to first[k] + width[k] - 1. They overlap, and some are empty.
    alignas(16) candidate_values first;
    alignas(16) candidate_values width;
    float ceiling;        ///< The step of the IP ID, which a gap seldom exceeds.
    std::uint32_t guess;  ///< The gap if every segment were full and every second one acknowledged.
};

evidence gather(const inference_state& flow, const packet::tcp_fields& next, const step& moved, const context& known,
                const gap_prior& prior);

/// Notes in the state how `gap` compared with the evidence, since a flow tends to repeat its habits.
void note_outcome(inference_state& flow, const step& moved, const evidence& seen, std::uint32_t gap);

}  // namespace flowcensus::inference
