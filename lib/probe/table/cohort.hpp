#pragma once

#include <cstdint>
#include <limits>
#include <optional>

#include "probe/sampling/flow_hash.hpp"
#include "probe/table/table_options.hpp"

namespace flowcensus::table {

/// 0 is no cohort, and takes no samples.
using cohort_id = std::uint16_t;

/// Flows that are counted by the same rules: one bin's of one protocol, or those carried under one set of rates.
struct cohort {
    static cohort of_tcp(const table_options& options, unsigned generation, const bins::rates& in_force);
    static cohort of_udp(const table_options& options, const bins::rates& in_force);

    /// Whether the flows of one could go on under the other's rules.
    [[nodiscard]] bool samples_like(const cohort& other) const {
        return rates.p_p == other.rates.p_p && rates.audit == other.rates.audit;
    }

    // What every sample reads comes first.
    std::uint8_t mark = 0;    ///< Its generation's bit in a sample; 0 once it takes no more samples.
    std::uint8_t always = 0;  ///< Marks that every packet is taken to have.
    bool infers = false;
    bool evictable = false;  ///< It is a followed bin's, whose threshold can still fall.
    bins::protocol protocol = bins::protocol::tcp;
    std::uint32_t unseen_packets = 0;  ///< The most that may lie between two samples.
    /// A packet after a longer silence is no part of the flow.
    microtime longest_pause = std::numeric_limits<microtime>::max();

    unsigned generation = 0;
    bins::rates rates;
    bool audits = false;  ///< The flows under `counted_threshold` are audit flows, not a census of SYNs.
    bool keeps_spans = false;
    double seen_share = 1;        ///< Of a flow's packets after its SYN.
    microtime carried_pause = 0;  ///< `longest_pause`, once a flow is carried.
    std::optional<sampling::hash_value> counted_threshold;
    std::optional<inference::inferrer> inferrer;

    sampling::hash_value threshold = 0;  ///< Flows above it are refused, and evicted as room is needed.
    /// UDP flows above this may be the rest of one that was refused or evicted: they are followed, but not reported.
    sampling::hash_value reported_threshold = sampling::max_hash;
    std::uint64_t records = 0;
    std::uint64_t evicted_flows = 0;
    std::uint64_t evicted_packets = 0;
};

/// The p_f of flows that were selected at `configured`, and are now held to `threshold`.
inline double effective_p_f(double configured, sampling::hash_value threshold) {
    return threshold < sampling::threshold_for(configured) ? sampling::share_at(threshold) : configured;
}

}  // namespace flowcensus::table
