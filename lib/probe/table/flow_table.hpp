#pragma once

#include <span>

#include "bins/counters.hpp"
#include "probe/table/batch_search.hpp"
#include "probe/table/bin_drain.hpp"

namespace flowcensus::table {

/// The flows of a few consecutive bins, and those carried on from earlier ones, in a fixed amount of memory. New flows
/// join the newest bin. This class is the path of a sample: the evictor makes room, and the drain takes bins out.
class flow_table {
public:
    explicit flow_table(const table_options& options);

    /// `generation` is the one under which the sampler marks this bin's samples.
    void open_bin(bin_place place, unsigned generation, const bins::rates& in_force, microtime from = 0);

    /// Gives each sample a fate in tally(). A bin must be open. Samples that `budget` does not admit are dropped.
    void add(std::span<const sampling::sample> samples, access_budget* budget = nullptr);

    /// Ends the following of a bin, and returns its thresholds. Its records stay until drain() has given them all.
    per_protocol<sampling::hash_value> close_bin(bin_place place);
    [[nodiscard]] std::uint64_t records_of(bin_place place) const { return store_.records_of(place); }
    bin_drain& drain() { return drain_; }

    /// Running totals of the counters that the table keeps.
    [[nodiscard]] const bins::counters& tally() const { return tally_; }
    [[nodiscard]] access_counts accesses() const { return accesses_; }
    /// Since the last call.
    bins::packet_shares take_shares() { return coverage_.take(); }

    [[nodiscard]] std::size_t used() const { return store_.pool.used(); }
    [[nodiscard]] std::size_t carried() const;
    /// New flows that can be taken without lowering a bin's threshold.
    [[nodiscard]] std::size_t room() const { return evictor_.spare_records(); }
    [[nodiscard]] sampling::hash_value newest_threshold(bins::protocol protocol) const {
        return store_[flow_store::id_of(newest_, protocol)].threshold;
    }
    /// The highest hash that any bin wants. The RX stages may hold back the rest, so carried flows are held to it too.
    sampling::hash_value narrow(bins::protocol protocol);
    /// The earliest generation whose coin some flow needs.
    unsigned oldest_generation();

private:
    void add_batch(std::span<const sampling::sample> samples, std::size_t ahead);
    void add_within(access_budget& budget, const sampling::sample& sample);
    void count_misses(std::span<const sampling::sample> samples, const batch_search& search);
    template <bool AnyIpv6>
    void count_candidates(std::span<const sampling::sample> samples, const batch_search& search, std::size_t ahead);
    void apply(const sampling::sample& sample, tag_index::address at);
    bool extend(slot at, const sampling::sample& sample);
    bool pass_over(slot at, const cohort& rules, const sampling::sample& sample);
    void record(slot at, const cohort& rules, const sampling::sample& sample);
    void infer(slot at, const cohort& rules, const sampling::sample& sample);
    void begin_flow(const sampling::sample& sample, tag_index::address at);

    table_options options_;
    bins::method_traits traits_;
    sampling::flow_hash hash_;
    std::uint64_t noise_key_;
    access_counts accesses_;
    bins::counters tally_;
    bin_place newest_ = 0;
    std::uint64_t missed_ = 0;  ///< Samples that found no flow, and began none.
    bool many_missed_ = false;  ///< In the last batch.

    flow_store store_;
    per_protocol<carried_flows> carried_;
    coverage_meter coverage_;
    evictor evictor_;
    bin_drain drain_;
};

}  // namespace flowcensus::table
