#pragma once

#include "bins/revision.hpp"
#include "probe/table/flow_store.hpp"

namespace flowcensus::table {

/// A carried flow as it was last written.
struct written_flow {
    bins::flow_counts counts;
    microtime last;
    double p_f;  ///< 0 for a UDP flow that is followed but not reported.
    std::uint64_t bin;
    std::int64_t bin_start;
    std::uint64_t written_in;  ///< The sequence number of the bin that holds it.
};

/// The flows of one protocol that have outlasted their bin, and which of them go when room is needed.
///
/// Each has a threshold of its own, which only falls, and it stays while its hash is under that. The thresholds depend
/// on what the flows have sent but not on their own hashes, so a survivor stands for 1/p_f flows as in any bin.
/// Most carried TCP flows have merely vanished without a FIN, so a flow's threshold is in proportion to the root of
/// its size: the large ones, which hold most of what is to come, are shed last.
class carried_flows {
public:
    struct entry {
        slot record;                ///< no_slot where vacant.
        sampling::hash_value hash;  ///< Where vacant, the next vacant entry.
        sampling::hash_value threshold;
        float weight;
    };
    struct shed_flow {
        slot record;
        sampling::hash_value threshold;
    };

    carried_flows(const table_options& options, bins::protocol protocol);

    [[nodiscard]] std::size_t size() const { return size_; }
    /// No entry from here on has been used.
    [[nodiscard]] std::uint32_t extent() const { return extent_; }
    entry& operator[](std::uint32_t at) { return entries_[at]; }
    written_flow& written(std::uint32_t at) { return written_[at]; }

    void add(entry flow, const written_flow& row);
    void rewrite(std::uint32_t at, const written_flow& row);
    void erase(std::uint32_t at);

    /// Gives up one flow. There must be one.
    shed_flow shed();

private:
    bool weighs_;
    std::size_t size_ = 0;
    std::uint32_t extent_ = 0;
    std::uint32_t free_ = no_slot;
    posix::page_array<entry> entries_;
    posix::page_array<written_flow> written_;

    // Shedding goes round the entries, and holds each to `level_` times its weight. The level of a lap is
    // an eighth under the highest that any entry needs, so it falls while room is short and recovers with newcomers.
    double level_ = 0;
    double highest_ = 0;  ///< Of hash / weight, among the entries kept or added in this lap.
    std::uint32_t hand_ = 0;
    std::uint32_t left_in_lap_ = 0;
};

}  // namespace flowcensus::table
