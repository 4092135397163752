// The life of bins and of carried flows. The path of a packet is in holder.cpp.
#include <algorithm>
#include <numeric>

#include "bins/histogram.hpp"
#include "probe/held/holder.hpp"

namespace flowcensus::held {
namespace {

/// One packet in sixteen: where each bin starts, and where a quiet link stays.
constexpr bins::held_level first_level = 16;
constexpr std::uint32_t fewest_flows = 16;
/// A flow that has sent its FIN may go on acknowledging. It is over once it has been silent for this long.
constexpr microtime closing_silence = 60 * micros_per_second;

holder_options with_room(holder_options options) {
    options.flows = std::max(options.flows, fewest_flows);
    return options;
}

}  // namespace

holder::holder(const holder_options& options)
    : options_(with_room(options)),
      random_(options.seed, purpose::holding, 2 * options.queue + static_cast<unsigned>(options.protocol)),
      index_(options_.flows, options.resident),
      tallies_(options_.flows + 1, options.resident),
      flows_(options_.flows + 1, options.resident),
      free_(options_.flows),
      filter_words_(tcp() ? options.filter_bytes / sizeof(std::uint64_t) / (options.follow + 1) : 1),
      filters_(filter_words_ * (options.follow + 1), options.resident),
      bins_(options.follow + 2) {
    std::iota(free_.rbegin(), free_.rend(), 1);
}

void holder::open_bin(std::uint64_t ordinal, std::uint64_t age, microtime now) {
    judge_filter();
    while (closed_ != opened_ && bin_at(closed_).age + options_.follow < age) {
        ++closed_;
    }
    const std::uint64_t filters = options_.follow + 1;
    const std::span words(&filters_[opened_ % filters * filter_words_], filter_words_);
    announced_ = opened_ != 0;
    newest_ = &bin_at(opened_);
    *newest_ = {ordinal, age, {words, opened_ / filters}, {.level = first_level}};
    ++opened_;
    turned_at_ = now;
    to_pass_ = packets_passed(first_level, random_);
    to_review_ = last_slot_;
    if (carried_ < options_.flows / 4) {
        carried_level_ = static_cast<bins::held_level>(std::max(carried_level_ - 4, 0));
    }
}

void holder::finish() {
    judge_filter();
    options_.carry = 0;
    announced_ = opened_ != 0;
    closed_ = opened_;
    to_review_ = last_slot_;
}

std::size_t holder::write_reports(std::span<report> room) {
    if (room.empty() || !has_reports()) {
        return 0;
    }
    if (!announced_ || (to_review_ == no_slot && carried_ <= options_.flows / 2)) {
        room.front() = end_report();
        return 1;
    }
    if (to_review_ == no_slot) {
        carried_level_ = std::min(static_cast<bins::held_level>(carried_level_ + 2), bins::last_held_level);
        to_review_ = last_slot_;
    }
    std::size_t written = 0;
    for (std::size_t left = room.size(); left != 0 && to_review_ != no_slot; --left, --to_review_) {
        const bool due = tallies_[to_review_].packets != 0 && flows_[to_review_].bin <= reported_;
        if (flow_report found; due && review(to_review_, found)) {
            room[written++] = found;
        }
    }
    return written;
}

bin_end holder::end_report() {
    bin_end end;
    if (announced_) {
        end.figures = bin_at(reported_++).figures;
    }
    end.next = reported_ != opened_ ? bin_at(reported_).ordinal : bin_end::no_bin;
    announced_ = true;
    to_review_ = last_slot_;
    return end;
}

/// Decides whether a flow of the closing bin or of an earlier one is carried on. Returns whether `out` is to be sent.
bool holder::review(slot place, flow_report& out) {
    held_flow& flow = flows_[place];
    tally& counts = tallies_[place];
    const bool revises = flow.written_packets != 0;
    const bins::held_level level = flow.level;
    const bool over = !goes_on(flow, counts);
    const bool stays =
        revises ? over || !makes_way(place) : thin(flow, counts, bin_at(flow.bin).figures.level, random_);

    const bins::held_counts now{std::min(counts.bytes, bins::most_flow_bytes), counts.packets, flow.first_bytes,
                                flow.level};
    const bool grown = now.packets != flow.written_packets;
    const bool doubled = now.packets / 2 >= flow.written_packets || now.bytes > 2 * flow.written_bytes;
    const bool thinned = revises && flow.level != level;
    const bool sent = thinned || (stays && grown && (over || doubled || !revises));
    if (sent) {
        out = {place,
               revises,
               {{.after = stays ? now : bins::held_counts{}, .kept = flow.kept},
                options_.protocol,
                flow.role,
                flow.start_seen,
                flow.key,
                flow.first,
                counts.last}};
        flow.written_packets = now.packets;
        flow.written_bytes = now.bytes;
    }
    carried_ -= revises ? 1 : 0;
    if (stays && !over) {
        ++carried_;
    } else {
        release(place);
    }
    return sent;
}

/// The rest of a UDP flow can be admitted again, so it is thinned, and what was written of it is put right. That of a
/// TCP flow could no longer be told from one that began out of sight, so the flows that are kept stand for it.
bool holder::makes_way(slot place) {
    return tcp() ? !survives_shedding(flows_[place], tallies_[place], carried_level_, random_)
                 : !thin(flows_[place], tallies_[place], carried_level_, random_);
}

bool holder::goes_on(const held_flow& flow, const tally& counts) const {
    const microtime idle = turned_at_ - counts.last;
    const microtime limit = !tcp()         ? options_.timeout
                            : flow.closing ? std::min(closing_silence, options_.carry)
                                           : options_.carry;
    return options_.carry != 0 && !flow.replaced && flow.syns < counts.packets && idle <= limit;
}

}  // namespace flowcensus::held
