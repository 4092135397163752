// The path of a packet. The life of bins is in holder_bins.cpp.
#include "probe/held/holder.hpp"

#include <algorithm>
#include <bit>

#include "base/prefetch.hpp"

namespace flowcensus::held {
namespace {

using sampling::for_each_frame;
using sampling::frame_mask;
using sampling::frames_in;

/// Each admission takes a thinning this much further. It so ends well before the last sixteenth of the table is used.
constexpr slot slots_thinned_a_step = 128;

constexpr frame_mask first_of(frame_mask frames) {
    return frames & -frames;
}

/// `frames` without the first `count` of them.
frame_mask after(frame_mask frames, std::uint64_t count) {
    if (count >= frames_in(frames)) [[likely]] {
        return 0;
    }
    for (; count != 0; --count) {
        frames &= frames - 1;
    }
    return frames;
}

}  // namespace

/// Most bursts are counted in one stretch. A frame that may change the table ends a stretch, and those after it
/// that it can have affected are looked up again.
void holder::add(const classified_burst& burst, frame_mask wanted) {
    const frame_mask syns = burst.found.syn & wanted;
    frame_mask checked = 0;
    frame_mask held = 0;
    for (frame_mask stale = wanted; wanted != 0;) {
        held = ((held & ~stale) | look_up(burst.found, stale & wanted)) & wanted;
        // A flood's own flows are of no use here, and would lower the chance of the bins before it.
        const frame_mask others = wanted & ~held & ~(newest_->figures.flooded ? syns : 0);
        const frame_mask stop = first_of(may_start_anew(burst, held & ~checked) | after(others, to_pass_));
        const frame_mask stretch = wanted & (stop - 1);
        const frame_mask admitted = stop & others;
        to_pass_ -= frames_in(stretch & others);
        newest_->figures.table_accesses += frames_in(stretch | admitted) + frames_in((stretch & held) | admitted);
        note_starts(burst.found, stretch | admitted);
        count(burst, stretch & held);
        wanted &= ~(stretch | admitted);
        if (stop == 0) [[likely]] {
            break;
        }
        const std::size_t frame = std::countr_zero(stop);
        const std::uint64_t released = released_;
        if (admitted != 0) {
            admit(burst, frame);
            to_pass_ = packets_passed(newest_->figures.level, random_);
        } else {
            check_start(burst, frame);
            checked |= stop;
        }
        stale = released != released_ ? wanted : sampling::frames_equal(burst.found.hashes, burst.found.hashes[frame]);
    }
}

frame_mask holder::look_up(const sampling::classification& found, frame_mask frames) {
    const frame_mask held = index_.find(found.hashes, frames, slots_);
    for_each_frame(held, [&](std::size_t i) { prefetch(&tallies_[slots_[i]]); });
    return held;
}

/// Those of the frames `held` that may be the first of another flow with the same key.
frame_mask holder::may_start_anew(const classified_burst& burst, frame_mask held) const {
    if (tcp()) {
        return held & burst.found.syn;
    }
    frame_mask late = 0;
    for_each_frame(held, [&](std::size_t i) {
        late |= frame_mask{burst.frames.time[i] - tallies_[slots_[i]].last > options_.timeout} << i;
    });
    return late;
}

void holder::check_start(const classified_burst& burst, std::size_t frame) {
    held_flow& flow = flows_[slots_[frame]];
    const tally& counts = tallies_[slots_[frame]];
    if (tcp()) {
        // The flow's first sequence number is not known, so a repeated SYN is one that lies just before its bytes.
        constexpr std::uint64_t uncounted_bytes = 65'536;
        const packet::segment syn = burst.classifier.segment_of(burst.frames, frame);
        const std::uint32_t behind = counts.next_seq - (syn.tcp.seq + 1);
        flow.replaced =
            syn.key == flow.key && behind > std::min<std::uint64_t>(counts.bytes, tally::window) + uncounted_bytes;
        flow.syns += flow.replaced ? 0 : 1;
    } else {
        flow.replaced = may_start_anew(burst, sampling::only_frame(frame)) != 0;
    }
    if (flow.replaced) {
        index_.erase(flow.hash, slots_[frame]);
    }
}

void holder::note_starts(const sampling::classification& found, frame_mask frames) {
    const frame_mask starts = tcp() ? frames & found.syn : frames;
    newest_->figures.starts += frames_in(starts);
    if (tcp() && starts != 0 && !newest_->figures.flooded) {
        newest_->figures.filter_accesses += frames_in(starts);
        for_each_frame(starts, [&](std::size_t i) {
            newest_->syns.add(found.hashes[i],
                              (found.ack >> i & 1U) != 0 ? bins::flow_role::server : bins::flow_role::client);
        });
    }
}

void holder::count(const classified_burst& burst, frame_mask held) {
    const sampling::classification& found = burst.found;
    const auto& times = burst.frames.time;
    tally* const tallies = tallies_.data();
    if (!tcp()) {
        for_each_frame(held, [&](std::size_t i) { tallies[slots_[i]].add_packet(found.payloads[i], times[i]); });
        return;
    }
    for_each_frame(held,
                   [&](std::size_t i) { tallies[slots_[i]].add_segment(found.seqs[i], found.payloads[i], times[i]); });
    for_each_frame(held & (found.fin | found.rst), [&](std::size_t i) { flows_[slots_[i]].closing = true; });
}

void holder::admit(const classified_burst& burst, std::size_t frame) {
    const packet::segment segment = burst.classifier.segment_of(burst.frames, frame);
    const packet::tcp_fields& fields = segment.tcp;
    const microtime time = burst.frames.time[frame];
    held_flow flow{.bin = opened_ - 1,
                   .first_bytes = fields.payload,
                   .level = newest_->figures.level,
                   .start_seen = !tcp(),
                   .closing = (fields.flags & (packet::tcp_fin | packet::tcp_rst)) != 0,
                   .syns = fields.syn() ? 1U : 0U,
                   .hash = burst.found.hashes[frame],
                   .first = time,
                   .key = segment.key};
    tally counts{fields.payload, time, 1, fields.seq + fields.payload + flow.syns};
    if (tcp()) {
        find_start(flow);
    }
    make_room();
    // The packet had the chance of the newest bin, which is the highest.
    if (!thin(flow, counts, bin_at(flow.bin).figures.level, random_) || free_.empty() ||
        !index_.insert(flow.hash, free_.back())) {
        return;
    }
    const slot place = free_.back();
    free_.pop_back();
    last_slot_ = std::max(last_slot_, place);
    flows_[place] = flow;
    tallies_[place] = counts;
}

void holder::judge_filter() {
    if (newest_ != nullptr) {
        newest_->syns.flush();
        newest_->figures.flooded = newest_->syns.too_full();
    }
}

/// Of two bins that saw a SYN with this key, the later has the flow that is under way now.
void holder::find_start(held_flow& flow) {
    judge_filter();
    for (std::uint64_t number = opened_; number-- > closed_ && !flow.start_seen;) {
        if (const bin& open = bin_at(number); !open.figures.flooded) {
            ++newest_->figures.filter_accesses;
            flow.role = open.syns.find(flow.hash);
            flow.start_seen = flow.role != bins::flow_role::unknown;
            flow.bin = flow.start_seen ? number : flow.bin;
        }
    }
}

/// Lowers the highest chance among the open bins by a level when the table is nearly full.
void holder::make_room() {
    do {
        const bins::held_level level = newest_->figures.level;
        if (to_thin_ == no_slot) {
            if (free_.size() > options_.flows / 16 || level == bins::last_held_level) {
                return;
            }
            for (std::uint64_t number = closed_; number != opened_; ++number) {
                bins::held_level& own = bin_at(number).figures.level;
                own = std::max(own, static_cast<bins::held_level>(level + 1));
            }
            to_thin_ = last_slot_;
        }
        thin_some();
    } while (free_.empty());
}

void holder::thin_some() {
    const bins::held_level level = newest_->figures.level;
    for (const slot end = to_thin_ - std::min(to_thin_, slots_thinned_a_step); to_thin_ != end; --to_thin_) {
        held_flow& flow = flows_[to_thin_];
        tally& counts = tallies_[to_thin_];
        if (flow.level < level && flow.bin >= closed_ && counts.packets != 0 && !thin(flow, counts, level, random_)) {
            release(to_thin_);
        }
    }
}

void holder::release(slot place) {
    if (!flows_[place].replaced) {
        index_.erase(flows_[place].hash, place);
    }
    tallies_[place].packets = 0;
    free_.push_back(place);
    ++released_;
}

}  // namespace flowcensus::held
