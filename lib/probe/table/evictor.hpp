#pragma once

#include <array>

#include "probe/table/carried_flows.hpp"
#include "probe/table/coverage_meter.hpp"
#include "probe/table/flow_store.hpp"

namespace flowcensus::table {

/// Makes room in a full table by lowering a threshold. Whether a flow survives then depends on its own hash alone, so
/// what is left is an unbiased sample.
///
/// UDP pays while it holds over an eighth of the table, and then TCP. Within a protocol the carried flows pay until
/// they are down to their share, and then the bin with the most records has its threshold lowered by an eighth.
class evictor {
public:
    evictor(flow_store& store, per_protocol<carried_flows>& carried, coverage_meter& coverage, microtime udp_timeout)
        : store_(store), carried_(carried), coverage_(coverage), udp_timeout_(udp_timeout) {}

    /// After the cohorts of a new bin are set up. `udp_threshold` is the one at which the bin before it ended.
    void start_bin(bin_place place, microtime from, sampling::hash_value udp_threshold);

    /// Ends with room, or with `hash` above the threshold of `joining`, or with no threshold left to lower.
    void make_room(const cohort& joining, sampling::hash_value hash, microtime now, access_counts& accesses);

    /// Records that can be had without lowering any bin's threshold.
    [[nodiscard]] std::size_t spare_records() const;

    /// A UDP flow above `threshold` was given up at `now`, and its next packet would pass for a new flow.
    void lose_udp(sampling::hash_value threshold, microtime now);

private:
    struct udp_loss {
        sampling::hash_value threshold = sampling::max_hash;
        microtime time = 0;
    };

    [[nodiscard]] bins::protocol payer() const;
    [[nodiscard]] std::size_t carried_over_share(bins::protocol protocol) const;
    void shed(bins::protocol protocol, microtime now, access_counts& accesses);
    bool lower_fullest_bin(bins::protocol protocol);
    [[nodiscard]] bool is_above_threshold(slot at) const;
    void list_victims();
    void evict(slot at, microtime now, access_counts& accesses);
    void remove(slot record, sampling::hash_value threshold, microtime now, access_counts& accesses);
    void remember(udp_loss loss);

    flow_store& store_;
    per_protocol<carried_flows>& carried_;
    coverage_meter& coverage_;
    microtime udp_timeout_;
    bin_place newest_ = 0;
    slot sweep_cursor_ = 0;
    slot unswept_ = 0;                ///< Slots not yet looked at since a threshold was lowered.
    std::array<slot, 32> victims_{};  ///< The last that the sweep found.
    std::size_t victim_count_ = 0;
    std::size_t next_victim_ = 0;
    udp_loss worst_loss_;  ///< Of the last timeout...
    udp_loss next_loss_;   ///< ...and the worst after it, with the time of the latest.
};

}  // namespace flowcensus::table
