#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "bins/bin_header.hpp"
#include "bins/flow_record.hpp"
#include "bins/row_index.hpp"

/// Held flows: any packet may admit its flow, by chance, and that packet and all later ones are counted.
namespace flowcensus::bins {

/// Chances are whole levels, four to a halving.
using held_level = std::uint8_t;
inline constexpr held_level last_held_level = 160;

inline double chance_at(unsigned level) {
    return std::exp2(-0.25 * level);
}

/// The chance at which a bin's flows were held, or 0 if the estimate is to go without them: there are none, they were
/// flooded, or every flow was selected.
double held_chance(const bin_header& header, protocol kind);

/// A held flow from the packet that admitted it on. With no packets, it is not held.
struct held_counts {
    std::uint64_t bytes = 0;
    std::uint32_t packets = 0;
    std::uint32_t first_bytes = 0;  ///< The admitting packet's part of `bytes`.
    held_level level = 0;           ///< Of the chance that this packet had.

    friend bool operator==(const held_counts&, const held_counts&) = default;
};

/// A held flow of an earlier bin of the same run has changed since it was last written.
struct held_revision {
    std::uint64_t bin = 0;       ///< The `sequence` of the flow's own bin...
    std::int64_t bin_start = 0;  ///< ...and its `start`.
    held_counts before;
    held_counts after;
    std::uint32_t row_packets = 0;  ///< As first written.
    held_level kept = 0;            ///< Of the chance that a full table had not shed it by then.

    friend bool operator==(const held_revision&, const held_revision&) = default;
};

/// A row of STEM.held.csv.
struct held_record {
    held_revision change;  ///< For a flow of the bin itself, `before` has no packets.
    bins::protocol protocol = protocol::tcp;
    flow_role role = flow_role::unknown;
    bool start_seen = false;  ///< Without it, the flow is no part of the distribution.
    flow_key key{};
    microtime first = 0;  ///< When it was admitted.
    microtime last = 0;
};

/// Held flows of one level and of nearly one size, in packets or in bytes.
struct held_row {
    std::uint64_t size = 0;   ///< Their sum.
    std::uint64_t first = 0;  ///< The admitting packets' part of it.
    held_level level = 0;
    std::uint64_t flows = 0;

    friend bool operator==(const held_row&, const held_row&) = default;
};

/// The classes within which held flows are merged. They are narrow beside the mean distance between two admissions,
/// which is the finest detail that held flows show.
row_key held_packet_class(std::uint64_t packets, held_level level);
row_key held_byte_class(std::uint64_t bytes, std::uint64_t first_bytes, held_level level);

struct held_rows {
    std::vector<held_row> packets;
    std::vector<held_row> bytes;  ///< Without the flows that have none.
    std::vector<held_revision> revisions;

    friend bool operator==(const held_rows&, const held_rows&) = default;
};

/// All that the estimator needs to know of a bin's held flows of one protocol.
class held_sizes {
public:
    held_sizes() = default;
    explicit held_sizes(held_rows rows) : rows_(std::move(rows)) {}

    /// Passes over a flow whose start was not seen.
    void add(const held_record& flow);

    /// In the order in which they were first added to.
    [[nodiscard]] const held_rows& rows() const { return rows_; }

private:
    held_rows rows_;
    row_index packets_;
    row_index bytes_;
};

}  // namespace flowcensus::bins
