#include "probe/pipeline/rx_stage.hpp"

#include <algorithm>
#include <utility>

namespace flowcensus::pipeline {
namespace {

using sampling::frame_mask;
using sampling::frames_in;

/// On a busy link, samples and figures are handed on after this many bursts at the latest.
constexpr unsigned bursts_a_flush = 256;

sampling::classifier_options classifier_options_for(const config::input_settings& input, sampling::vector_level width) {
    return {input.decode, input.remove_duplicates ? std::optional(input.duplicate_window) : std::nullopt, width};
}

std::uint64_t bins::counters::*fate_of(packet::verdict what) {
    using bins::counters;
    constexpr std::array fates{
        &counters::tcp,      &counters::not_tcp,   &counters::not_ip,    &counters::unsupported_link,
        &counters::fragment, &counters::truncated, &counters::malformed, &counters::too_deep};
    static_assert(fates.size() == static_cast<std::size_t>(packet::verdict::too_deep) + 1);
    return fates[static_cast<std::size_t>(what)];
}

}  // namespace

rx_stage::rx_stage(const config::settings& settings, const rx_options& options, feed input, rate_schedule& schedule,
                   const std::vector<sample_channel*>& tables)
    : options_(options),
      input_(input),
      schedule_(schedule),
      follow_(settings.bins.follow),
      narrows_(options.pace.full_ring.sheds_load && settings.sampling.prefilter),
      hash_(options.seed),
      clock_(options.pace.make_clock(settings.bins)),
      classifier_(hash_, classifier_options_for(settings.input, options.width)),
      sampler_(settings.sampling.method, settings.sampling.prefilter, options.seed,
               options.replay_queues == 1 ? options.index : 0) {
    for (sample_channel* channel : tables) {
        outboxes_.emplace_back(*channel);
    }
}

std::size_t rx_stage::poll() {
    if (ended_) [[unlikely]] {
        if (!finished() && turn(std::nullopt)) {
            mark_finished();
        }
        return 0;
    }
    const std::size_t work = step();
    if (clock_->now() - losses_read_ >= micros_per_second) [[unlikely]] {
        read_losses();
        flush_and_publish();
    } else if (work != 0 ? ++unflushed_bursts_ == bursts_a_flush : unflushed_bursts_ != 0) {
        flush_and_publish();
    }
    return work;
}

/// Takes the frames of a burst that lie in one bin. The rest wait for the next step.
std::size_t rx_stage::step() {
    if (next_frame_ == burst_.size) {
        next_frame_ = burst_.size = 0;
        const bool abandoned = !options_.pace.real_time && interrupted_.load(std::memory_order_relaxed);
        ended_ = abandoned || !input_.source->receive(burst_);
    }
    const std::size_t first = next_frame_;
    if (!options_.pace.full_ring.admits(outboxes_, burst_.size - first)) {
        return 0;
    }
    for (auto due = clock_->due(burst_, first); due && turn(due);) {
        due = clock_->due(burst_, first);
    }
    if (first != burst_.size) {
        std::uint64_t late = 0;
        next_frame_ = clock_->stamp(burst_, first, late);
        totals_.late_packets += options_.index == 0 ? late : 0;
        take(first, next_frame_);
    }
    return next_frame_ - first;
}

void rx_stage::take(std::size_t first, std::size_t end) {
    const frame_mask frames = sampling::first_frames(end) & ~sampling::first_frames(first);
    const sampling::classification& found = classifier_.classify(burst_, frames, sampler_.threshold());
    const frame_mask own = options_.replay_queues == 1 ? frames : frames & own_share(found);
    const frame_mask tcp = own & found.tcp & ~classifier_.copies();
    const sampling::choice chosen = sampler_.choose(found, tcp, first, end - first);

    totals_.packets += frames_in(own);
    totals_.tcp += frames_in(tcp);
    totals_.syn += frames_in(tcp & found.syn);
    totals_.unselected += frames_in(chosen.unselected);
    totals_.unsampled += frames_in(chosen.unsampled);
    totals_.processed += frames_in(chosen.processed);
    if (own != tcp) {
        totals_.duplicate += frames_in(own & classifier_.copies());
        count_others(own & ~found.tcp);
    }
    forward(found, chosen.forward);
}

frame_mask rx_stage::own_share(const sampling::classification& found) const {
    frame_mask own = options_.index == 0 ? ~found.tcp : 0;
    sampling::for_each_frame(found.tcp, [&](std::size_t i) {
        own |= frame_mask{hash_.share_of(found.hashes[i], options_.replay_queues) == options_.index} << i;
    });
    return own;
}

void rx_stage::count_others(frame_mask frames) {
    sampling::for_each_frame(frames, [&](std::size_t i) {
        ++(totals_.*fate_of(classifier_.outcome(i).what));
        other_.add(classifier_.outcome(i));
    });
}

void rx_stage::forward(const sampling::classification& found, frame_mask frames) {
    const auto tables = static_cast<unsigned>(outboxes_.size());
    sampling::for_each_frame(frames, [&](std::size_t i) {
        sampling::sample* sample = outboxes_[tables == 1 ? 0 : hash_.share_of(found.hashes[i], tables)].next();
        if (sample == nullptr) [[unlikely]] {
            ++totals_.dropped_ring;
            return;
        }
        classifier_.extract(burst_, i, sample->segment);
        sample->stamp = sampling::sample::stamp_of(burst_.time[i], sampler_.marks(i));
    });
}

/// With no `passage`, the input has ended. Returns false if a table is too far behind to be told yet.
bool rx_stage::turn(const std::optional<bin_clock::crossing>& passage) {
    if (!std::all_of(outboxes_.begin(), outboxes_.end(), [](const outbox& to) { return to.can_turn(); })) {
        return false;
    }
    bin_turn message;
    message.ended.until = passage ? passage->until : clock_->now();
    message.ended.partial = passage ? passage->stepped : interrupted_.load(std::memory_order_relaxed);
    if (passage) {
        clock_->cross(*passage);
        generation_ = schedule_.enter(passage->next.ordinal(), generation_);
        message.next = {passage->next, passage->from.time, generation_, schedule_.rates_of(generation_)};
        sampler_.start_bin(clock_->age(), clock_->age() + follow_, generation_, message.next->rates);
    }
    for (std::size_t table = 1; table < outboxes_.size(); ++table) {
        outboxes_[table].turn(message);
    }
    // Only the first table gets the counters, so that the tables' sum holds them once.
    read_losses();
    message.ended.counters = gain_since(totals_at_turn_, totals_);
    message.ended.other = std::exchange(other_, {});
    outboxes_.front().turn(message);
    flush_and_publish();
    return true;
}

void rx_stage::read_losses() {
    const input::port_losses lost = input_.source->losses();
    totals_.dropped_nic = lost.dropped_nic;
    totals_.no_mbuf = lost.no_mbuf;
    if (input_.wild_timestamps != nullptr && options_.index == 0) {
        totals_.wild_timestamps = *input_.wild_timestamps;
    }
    losses_read_ = clock_->now();
}

void rx_stage::flush_and_publish() {
    unflushed_bursts_ = 0;
    sampling::hash_value wanted = 0;
    for (outbox& to : outboxes_) {
        to.flush();
        wanted = std::max(wanted, to.wanted_threshold(clock_->current()));
    }
    if (narrows_) {
        sampler_.narrow(wanted);
    }
    figures_.write({totals_, input_.source->progress()});
}

}  // namespace flowcensus::pipeline
