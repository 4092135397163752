#pragma once

#include <array>
#include <span>

#include "base/posix/page_array.hpp"
#include "bins/bin_header.hpp"
#include "probe/sampling/sample.hpp"
#include "probe/table/cohort.hpp"

namespace flowcensus::table {

/// Estimates how much of the link's TCP traffic is in no flow, and why.
///
/// The packets of a flow that was evicted have no record either, but the flows that stayed stand for them. So only
/// hashes under a floor are counted: the lowest threshold of the last hour, or of any flow that is still carried.
class coverage_meter {
public:
    explicit coverage_meter(const table_options& options);

    /// `arriving` is the highest hash that the RX stages may send.
    void start_bin(const cohort& newest, sampling::hash_value arriving);

    /// Every sample that the table takes is offered...
    void offer(std::span<const sampling::sample> samples);
    /// ...and those that find no flow are named again.
    void miss(std::span<const sampling::sample> samples, std::span<const std::uint32_t> which);
    void miss(const sampling::sample& sample) { miss({&sample, 1}, std::array{0U}); }

    /// The flow is no longer followed, though it may go on.
    void expire(sampling::hash_value hash);

    void lower_floor(sampling::hash_value threshold);
    /// `lowest` is the lowest threshold among the flows in the table.
    void review_floor(sampling::hash_value lowest, microtime now);

    /// Since the last call.
    bins::packet_shares take();

private:
    struct sums {
        std::uint64_t packets = 0;
        std::uint64_t bytes = 0;

        /// Without a branch.
        void add_if(bool counts, std::uint32_t payload) {
            packets += counts ? 1 : 0;
            bytes += payload & -std::uint32_t{counts};
        }
        void add(const sums& more) {
            packets += more.packets;
            bytes += more.bytes;
        }
    };

    void set_floor(sampling::hash_value floor);
    void settle();
    std::uint16_t& cell_of(sampling::hash_value hash) { return fingerprints_[(mix64(hash) >> 32U) * cells_ >> 32U]; }
    static std::uint16_t fingerprint_of(sampling::hash_value hash) {
        return static_cast<std::uint16_t>(mix64(hash) | 1U);
    }

    std::uint8_t mark_ = 0;  ///< 0 for a method whose samples say nothing of the other packets.
    bool thinned_ = false;   ///< Samples above the floor can arrive.
    bool any_expired_ = false;
    bool prefilter_;
    bool measures_;
    sampling::flow_hash hash_;
    sampling::hash_value arriving_ = sampling::max_hash;
    sampling::hash_value floor_ = sampling::max_hash;
    microtime floor_reviewed_ = 0;
    bool floor_fell_ = true;
    double p_p_ = 1;

    // Samples since the floor or p_p last changed.
    sums syns_;
    sums others_;
    sums no_syn_;
    sums expired_;
    bins::packet_shares shares_;

    /// Fingerprints of the flows that expired last. A later one takes an earlier one's cell.
    std::size_t cells_;
    posix::page_array<std::uint16_t> fingerprints_;
};

}  // namespace flowcensus::table
