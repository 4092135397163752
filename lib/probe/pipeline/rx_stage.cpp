#include "probe/pipeline/rx_stage.hpp"

#include <netinet/in.h>

#include <algorithm>
#include <limits>
#include <utility>

namespace flowcensus::pipeline {
namespace {

using sampling::frame_mask;
using sampling::frames_in;

/// On a busy link, samples and figures are handed on after this many bursts at the latest.
constexpr unsigned bursts_a_flush = 256;

bool carries_flows(const config::settings& settings) {
    return settings.bins.carry_in_force().count() > 0 &&
           bins::traits_of(settings.sampling.method).opens == bins::opener::selected_syn;
}

std::uint64_t bins::counters::*fate_of(packet::verdict what) {
    using bins::counters;
    constexpr std::array fates{
        &counters::tcp,      &counters::not_tcp,   &counters::not_ip,    &counters::unsupported_link,
        &counters::fragment, &counters::truncated, &counters::malformed, &counters::too_deep,
        &counters::not_tcp};
    static_assert(fates.size() == static_cast<std::size_t>(packet::verdict::udp) + 1);
    return fates[static_cast<std::size_t>(what)];
}

}  // namespace

rx_stage::rx_stage(const config::settings& settings, const rx_options& options, feed input, rate_schedule& schedule,
                   const std::vector<sample_channel*>& tables, std::vector<held_channel*> held)
    : options_(options),
      input_(input),
      schedule_(schedule),
      follow_(settings.bins.follow),
      narrows_(options.pace.full_ring.sheds_load && settings.sampling.prefilter),
      carries_(carries_flows(settings)),
      counts_udp_flows_(settings.sampling.udp),
      hash_(options.seed),
      held_(std::move(held)),
      clock_(options.pace.make_clock(settings.bins)),
      udp_ports_(settings.input.decode),
      classifier_(hash_, {settings.input.decode, options.width}),
      tcp_copies_(settings.input.decode, settings.input.removal_window()),
      sampler_({.method = settings.sampling.method,
                .prefilter = settings.sampling.prefilter,
                .passes_ends = carries_ && !settings.table.budget.enforce,
                .seed = options.seed,
                .instance = options.replay_queues == 1 ? options.index : 0}) {
    if (counts_udp_flows_) {
        udp_copies_.emplace(settings.input.decode, settings.input.removal_window());
    }
    for (sample_channel* channel : tables) {
        outboxes_.emplace_back(*channel);
    }
}

std::size_t rx_stage::poll() {
    if (ended_) [[unlikely]] {
        return wind_up();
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

std::size_t rx_stage::wind_up() {
    last_turn_made_ = last_turn_made_ || turn(std::nullopt);
    if (held_.sending()) {
        return held_.send() ? 1 : 0;
    }
    if (last_turn_made_ && !finished()) {
        mark_finished();
    }
    return 0;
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
    if (held_.sending()) [[unlikely]] {
        // A replay waits, so that what is held does not depend on how quickly the exporter reads.
        if (const bool sent = held_.send(); !options_.pace.real_time || first == burst_.size) {
            return sent ? 1 : 0;
        }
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
    const sampling::classification& found = classifier_.classify(burst_, frames, sampler_.highest());
    const frame_mask own = options_.replay_queues == 1 ? frames : frames & own_share(found);
    const frame_mask tcp = tcp_copies_.originals(burst_, found, own & found.tcp, totals_);
    const frame_mask udp =
        udp_copies_ ? udp_copies_->originals(burst_, found, own & found.udp, totals_) : own & found.udp;
    const sampling::choice chosen = sampler_.choose(found, tcp, first, end - first);

    totals_.packets += frames_in(own);
    totals_.tcp += frames_in(tcp);
    totals_.syn += frames_in(tcp & found.syn);
    totals_.merged += frames_in(tcp & merges_.merged_among(burst_, found));
    totals_.unselected += frames_in(chosen.unselected);
    totals_.unsampled += frames_in(chosen.unsampled);
    totals_.processed += frames_in(chosen.processed);
    totals_.tcp_bytes += found.tcp_bytes - found.payload_of(found.tcp & ~tcp);
    frame_mask wanted = chosen.forward;
    if (own != tcp) {
        const frame_mask copies = own & (found.tcp | found.udp) & ~(tcp | udp);
        totals_.duplicate += frames_in(copies);
        count_others(found, own & ~(tcp | copies));
        wanted |= choose_udp(found, udp);
    }
    forward(found, wanted);
    held_.add({burst_, found, classifier_}, tcp, udp);
}

frame_mask rx_stage::own_share(const sampling::classification& found) const {
    const frame_mask in_flows = found.tcp | found.udp;
    frame_mask own = options_.index == 0 ? ~in_flows : 0;
    sampling::for_each_frame(in_flows, [&](std::size_t i) {
        own |= frame_mask{hash_.share_of(found.hashes[i], options_.replay_queues) == options_.index} << i;
    });
    return own;
}

/// Nothing in UDP numbers packets, so every packet of a selected flow is a sample, whatever the method.
frame_mask rx_stage::choose_udp(const sampling::classification& found, frame_mask udp) {
    totals_.udp += frames_in(udp);
    totals_.udp_bytes += found.udp_bytes - found.payload_of(found.udp & ~udp);
    if (!counts_udp_flows_) {
        return 0;
    }
    totals_.udp_unselected += frames_in(udp & ~found.selected);
    return udp & found.selected;
}

void rx_stage::count_others(const sampling::classification& found, frame_mask frames) {
    if (const std::uint64_t udp = frames_in(frames & found.udp); udp != 0) {
        totals_.not_tcp += udp;
        other_.add({packet::verdict::not_tcp, IPPROTO_UDP}, udp);
        udp_ports_.add(burst_, frames & found.udp);
    }
    sampling::for_each_frame(frames & ~found.udp, [&](std::size_t i) {
        ++(totals_.*fate_of(classifier_.outcome(i).what));
        other_.add(classifier_.outcome(i));
    });
}

void rx_stage::forward(const sampling::classification& found, frame_mask frames) {
    const auto tables = static_cast<unsigned>(outboxes_.size());
    if (tables == 1) {
        send(outboxes_.front(), frames, found.udp);
        return;
    }
    std::array<frame_mask, config::most_table_lcores> shares{};
    sampling::for_each_frame(
        frames, [&](std::size_t i) { shares[hash_.share_of(found.hashes[i], tables)] |= sampling::only_frame(i); });
    for (unsigned table = 0; table < tables; ++table) {
        send(outboxes_[table], shares[table], found.udp);
    }
}

void rx_stage::send(outbox& to, frame_mask frames, frame_mask udp) {
    if ((frames & udp) != 0 && options_.pace.full_ring.sheds_load && to.crowded()) [[unlikely]] {
        totals_.udp_dropped += frames_in(frames & udp);
        frames &= ~udp;
    }
    const sampling::marker marks = sampler_.marks();
    while (frames != 0) {
        const std::span<sampling::sample> room = to.room();
        if (room.empty()) [[unlikely]] {
            totals_.udp_dropped += frames_in(frames & udp);
            totals_.dropped_ring += frames_in(frames & ~udp);
            return;
        }
        const std::size_t count = std::min<std::size_t>(room.size(), frames_in(frames));
        for (sampling::sample& place : room.first(count)) {
            const auto i = static_cast<unsigned>(std::countr_zero(frames));
            frames &= frames - 1;
            outbox::put(place, classifier_.segment_of(burst_, i),
                        sampling::sample::stamp_of(burst_.time[i], marks.of(i)));
        }
        to.add(count);
    }
}

/// With no `passage`, the input has ended. Returns false if a later stage is too far behind to be told yet.
bool rx_stage::turn(const std::optional<bin_clock::crossing>& passage) {
    if (held_.sending() ||
        !std::all_of(outboxes_.begin(), outboxes_.end(), [](const outbox& to) { return to.can_turn(); })) {
        return false;
    }
    bin_turn message;
    message.ended.until = passage ? passage->until : clock_->now();
    message.ended.partial = passage ? passage->stepped : interrupted_.load(std::memory_order_relaxed);
    if (passage) {
        clock_->cross(*passage);
        generation_ = schedule_.enter(passage->next.ordinal(), generation_);
        message.next = {passage->next, passage->from.time, generation_, schedule_.rates_of(generation_)};
        sampler_.start_bin(clock_->age(), clock_->age() + follow_, generation_, message.next->rates, oldest_carried());
    }
    held_.turn(message.next, clock_->age());
    for (std::size_t table = 1; table < outboxes_.size(); ++table) {
        outboxes_[table].turn(message);
    }
    // Only the first table gets the counters, so that the tables' sum holds them once.
    read_losses();
    message.ended.counters = gain_since(totals_at_turn_, totals_);
    message.ended.other = std::exchange(other_, {});
    message.ended.udp_ports = udp_ports_.take();
    outboxes_.front().turn(message);
    flush_and_publish();
    return true;
}

/// The earliest generation whose flows a table may be carrying.
unsigned rx_stage::oldest_carried() const {
    unsigned oldest = std::numeric_limits<unsigned>::max();
    for (const outbox& to : outboxes_) {
        oldest = carries_ ? std::min(oldest, to.oldest_generation()) : oldest;
    }
    return oldest;
}

void rx_stage::read_losses() {
    const input::port_losses lost = input_.source->losses();
    totals_.dropped_nic = lost.dropped_nic;
    totals_.no_mbuf = lost.no_mbuf;
    totals_.dropped_device = lost.dropped_device;
    totals_.blind_us = options_.index == 0 ? static_cast<std::uint64_t>(clock_->blind_time()) : 0;
    if (options_.index == 0) {
        const input::capture_faults faults = input_.source->faults();
        totals_.dropped_nic += faults.lost;
        totals_.wild_timestamps = faults.wild_timestamps;
        totals_.repeated_packets = faults.repeated_packets;
        totals_.misordered_syns = faults.misordered_syns;
    }
    losses_read_ = clock_->now();
}

void rx_stage::flush_and_publish() {
    unflushed_bursts_ = 0;
    sampling::thresholds wanted{0, 0};
    for (outbox& to : outboxes_) {
        to.flush();
        wanted.tcp = std::max(wanted.tcp, to.wanted_threshold(bins::protocol::tcp, clock_->current()));
        wanted.udp = std::max(wanted.udp, to.wanted_threshold(bins::protocol::udp, clock_->current()));
    }
    if (narrows_) {
        sampler_.narrow(wanted);
    }
    figures_.write({totals_, input_.source->progress()});
}

}  // namespace flowcensus::pipeline
