#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "base/posix/page_array.hpp"
#include "probe/held/held_flow.hpp"
#include "probe/held/held_index.hpp"
#include "probe/held/report.hpp"
#include "probe/held/syn_filter.hpp"
#include "probe/sampling/classifier.hpp"

namespace flowcensus::held {

struct holder_options {
    bins::protocol protocol = bins::protocol::tcp;
    std::uint32_t flows = 0;
    unsigned follow = 0;
    microtime carry = 0;    ///< The idle time that ends a carried flow; 0 if none is carried.
    microtime timeout = 0;  ///< For UDP, the idle time that ends any flow.
    std::uint64_t seed = 0;
    unsigned queue = 0;
    bool resident = false;                  ///< Takes all its memory at once.
    std::size_t filter_bytes = 32U << 20U;  ///< For the SYNs of all the open bins.
};

/// A burst, as the classifier has just left it.
struct classified_burst {
    const packet::burst& frames;
    const sampling::classification& found;
    const sampling::classifier& classifier;
};

/// Sample and hold for one protocol on one RX queue.
///
/// All the flows of a bin are held at one chance, which starts high and is lowered whenever the table fills. A TCP
/// flow is in the bin whose filter has its SYN. A UDP flow, whose start nothing marks, is in the bin that admits it.
/// What is held depends on the seed and on the order of the packets, and not on how they are cut into bursts.
class holder {
public:
    explicit holder(const holder_options& options);

    /// Counts the frames `wanted`, which are of this protocol and of the newest bin.
    void add(const classified_burst& burst, sampling::frame_mask wanted);

    /// Opens a bin, and closes those that are not to be followed during it. `age` counts bins, empty ones too.
    /// Neither this nor finish() may be called while there is more to report.
    void open_bin(std::uint64_t ordinal, std::uint64_t age, microtime now);
    /// Closes every bin, and ends every flow.
    void finish();

    [[nodiscard]] bool has_reports() const { return !announced_ || reported_ != closed_; }
    /// Looks at no more flows than `room` could take, and returns how much of it is filled.
    std::size_t write_reports(std::span<report> room);

private:
    struct bin {
        std::uint64_t ordinal = 0;
        std::uint64_t age = 0;
        syn_filter syns;
        bin_figures figures;
    };

    [[nodiscard]] bool tcp() const { return options_.protocol == bins::protocol::tcp; }
    bin& bin_at(std::uint64_t number) { return bins_[number % bins_.size()]; }

    sampling::frame_mask look_up(const sampling::classification& found, sampling::frame_mask frames);
    [[nodiscard]] sampling::frame_mask may_start_anew(const classified_burst& burst, sampling::frame_mask held) const;
    void check_start(const classified_burst& burst, std::size_t frame);
    void note_starts(const sampling::classification& found, sampling::frame_mask frames);
    void count(const classified_burst& burst, sampling::frame_mask held);
    void admit(const classified_burst& burst, std::size_t frame);
    void judge_filter();
    void find_start(held_flow& flow);
    void make_room();
    void thin_some();
    void release(slot place);

    bool review(slot place, flow_report& out);
    bool makes_way(slot place);
    [[nodiscard]] bool goes_on(const held_flow& flow, const tally& counts) const;
    bin_end end_report();

    holder_options options_;
    random_stream random_;
    held_index index_;
    posix::page_array<tally> tallies_;
    posix::page_array<held_flow> flows_;
    std::vector<slot> free_;
    std::uint64_t released_ = 0;
    slot last_slot_ = no_slot;  ///< None above it has been used.
    std::size_t filter_words_;  ///< For each open bin.
    posix::page_array<std::uint64_t> filters_;

    // Bins are numbered as they open, and reported_ <= closed_ <= opened_.
    std::vector<bin> bins_;
    bin* newest_ = nullptr;
    std::uint64_t reported_ = 0;
    std::uint64_t closed_ = 0;
    std::uint64_t opened_ = 0;
    bool announced_ = true;
    microtime turned_at_ = 0;

    std::uint64_t to_pass_ = 0;  ///< Packets of flows that are not held, before the next admission.
    slot to_thin_ = no_slot;     ///< Thinning and reporting each go down through the slots, a few at a time.
    slot to_review_ = no_slot;
    std::uint32_t carried_ = 0;
    bins::held_level carried_level_ = 0;  ///< At which carried flows make way, once they have half of the table.
    sampling::per_frame<slot> slots_{};   ///< Of the frames last looked up.
};

}  // namespace flowcensus::held
