#include "probe/table/carried_flows.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace flowcensus::table {

/// Only what is used of the lists takes memory, as few flows are carried on most links.
carried_flows::carried_flows(const table_options& options, bins::protocol protocol)
    : weighs_(protocol == bins::protocol::tcp), entries_(options.capacity, false), written_(options.capacity, false) {}

void carried_flows::add(entry flow, const written_flow& row) {
    const std::uint32_t at = free_ != no_slot ? std::exchange(free_, entries_[free_].hash) : extent_++;
    ++size_;
    entries_[at] = flow;
    rewrite(at, row);
    highest_ = std::max(highest_, double(flow.hash) / entries_[at].weight);
}

void carried_flows::rewrite(std::uint32_t at, const written_flow& row) {
    written_[at] = row;
    entries_[at].weight = weighs_ ? std::sqrt(static_cast<float>(std::max(row.counts.size, 1U))) : 1;
}

void carried_flows::erase(std::uint32_t at) {
    entries_[at] = {no_slot, std::exchange(free_, at)};
    --size_;
}

carried_flows::shed_flow carried_flows::shed() {
    for (;;) {
        if (left_in_lap_ == 0) {
            level_ = std::exchange(highest_, 0) * 7 / 8;
            left_in_lap_ = extent_;
        }
        --left_in_lap_;
        hand_ = hand_ + 1 < extent_ ? hand_ + 1 : 0;
        entry& flow = entries_[hand_];
        if (flow.record == no_slot) {
            continue;
        }
        flow.threshold = static_cast<sampling::hash_value>(std::min<double>(flow.threshold, level_ * flow.weight));
        // At level 0 even a hash of 0 goes, so that this ends.
        if (flow.hash > flow.threshold || level_ == 0) {
            const shed_flow gone{flow.record, flow.threshold};
            erase(hand_);
            return gone;
        }
        highest_ = std::max(highest_, double(flow.hash) / flow.weight);
    }
}

}  // namespace flowcensus::table
