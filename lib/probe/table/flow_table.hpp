#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "bins/counters.hpp"
#include "probe/inference/inferrer.hpp"
#include "probe/sampling/flow_hash.hpp"
#include "probe/sampling/sample.hpp"
#include "probe/table/access_budget.hpp"
#include "probe/table/record_pool.hpp"
#include "probe/table/tag_index.hpp"

namespace flowcensus::table {

/// Names a bin while the table holds its records, from 1. Place 0 belongs to no bin, and is always closed.
using bin_place = std::uint16_t;

struct table_options {
    std::size_t capacity = 1'000'000;
    unsigned places = 1;  ///< Bins that hold records at once, open or closed.
    bins::method method = bins::method::ds;
    inference::kind inference = inference::kind::unit;
    std::shared_ptr<const inference::gap_model> model;
    std::uint64_t seed = 0;
    memory_model memory;
    bool resident = false;  ///< Take all the memory at the start, so that no sample waits for a page fault.
};

/// A record as it leaves the table.
struct closed_flow {
    bins::flow_record record;  ///< With no packets, it only stands for `census_syns`.
    sampling::hash_value hash;
    std::uint32_t census_syns;  ///< All its SYNs, if all were seen; otherwise 0.
};

struct bin_closing {
    sampling::hash_value threshold;  ///< Records above it are among those to come, and must be left out as evicted.
    std::uint64_t records;
    std::uint64_t evicted_flows;
    std::uint64_t evicted_packets;
};

/// The flows of a few consecutive bins, in a fixed amount of memory. New flows join the newest bin.
///
/// When it is full, the bin with the most records has its threshold lowered by an eighth, and its flows above the
/// threshold make way as room is needed. Whether a flow survives then depends on its own hash alone, so the sample is
/// unbiased.
class flow_table {
public:
    explicit flow_table(const table_options& options);

    /// `generation` is the one under which the sampler marks this bin's samples.
    void open_bin(bin_place place, unsigned generation, const bins::rates& in_force);

    /// Gives each sample a fate in tally(). A bin must be open. Samples that `budget` does not admit are dropped.
    void add(std::span<const sampling::sample> samples, access_budget* budget = nullptr);

    /// Stops following a bin's flows. Its records stay until drain() has given them all.
    bin_closing close_bin(bin_place place, microtime now, microtime watched);

    /// Moves out some records of a closed bin, with a bounded amount of work, so perhaps none. One bin at a time.
    std::size_t drain(bin_place place, std::span<closed_flow> out);
    [[nodiscard]] std::uint64_t records_of(bin_place place) const { return bins_[place].records; }

    /// Running totals of the counters that the table keeps.
    [[nodiscard]] const bins::counters& tally() const { return tally_; }
    [[nodiscard]] access_counts accesses() const { return accesses_; }
    [[nodiscard]] std::size_t used() const { return pool_.used(); }
    [[nodiscard]] std::size_t room() const { return pool_.room(); }
    [[nodiscard]] sampling::hash_value newest_threshold() const { return bins_[newest_].threshold; }
    /// No open bin wants a flow above this.
    [[nodiscard]] sampling::hash_value highest_threshold() const;

private:
    struct bin_state {
        std::uint8_t mark = 0;  ///< Its generation's bit; 0 once it is closed.
        bool infers = false;
        bool keeps_spans = false;
        std::uint32_t unseen_packets = 0;  ///< The most that may lie between two samples.
        sampling::hash_value threshold = 0;
        std::optional<sampling::hash_value> counted_threshold;
        std::uint64_t records = 0;
        std::uint64_t evicted_flows = 0;
        std::uint64_t evicted_packets = 0;
        closing_time closing{};
        std::optional<inference::inferrer> inferrer;
    };

    struct batch;

    void add_batch(std::span<const sampling::sample> samples);
    void add_within(access_budget& budget, const sampling::sample& sample);
    void sift(std::span<const sampling::sample> samples, batch& work);
    void apply(const sampling::sample& sample, tag_index::address at);
    bool extend(flow_state& flow, const sampling::sample& sample);
    void record(flow_state& flow, const bin_state& bin, const sampling::sample& sample);
    std::uint32_t infer_gap(flow_state& flow, const bin_state& bin, const sampling::sample& sample) const;
    void look_for_copy(flow_state& flow, const sampling::sample& sample);
    void begin_flow(const sampling::sample& sample, tag_index::address at, slot previous);
    void make_room(sampling::hash_value newcomer);
    void evict_one();
    void remove(slot at, access_counts& accesses);

    table_options options_;
    bins::method_traits traits_;
    sampling::flow_hash hash_;
    std::uint64_t noise_key_;
    tag_index index_;
    record_pool pool_;
    access_counts accesses_;
    bins::counters tally_;

    std::vector<bin_state> bins_;  ///< By place.
    bin_place newest_ = 0;

    slot drain_cursor_ = 0;
    slot sweep_cursor_ = 0;
    slot unswept_ = 0;  ///< Slots not yet looked at since a threshold was lowered.
};

}  // namespace flowcensus::table
