#include "lab/synth/schedule.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace flowcensus::synth {

even_schedule::even_schedule(const recipe& wanted)
    : recipe_(wanted),
      flows_(wanted),
      random_(wanted.seed),
      next_index_(random_.next()),
      micros_per_packet_(micros_per_second / wanted.packets_per_second) {
    const std::uint64_t concurrency = wanted.concurrency.value_or(usual_concurrency(wanted));
    while (open_.size() < concurrency) {
        const auto plan = flows_.next();
        if (!plan) {
            break;
        }
        open_.push_back(start_flow(*plan, next_index_++, recipe_, random_));
    }
}

scheduled_packet even_schedule::next() {
    open_flow& flow = open_[(random_.next() >> 32U) * open_.size() >> 32U];
    const double elapsed =
        std::min(static_cast<double>(sent_++) * micros_per_packet_, static_cast<double>(latest_time));
    const scheduled_packet sent{flow.ends, flow.advance(recipe_.payload), static_cast<microtime>(elapsed)};
    if (flow.left == 0) {
        if (const auto plan = flows_.next()) {
            flow = start_flow(*plan, next_index_++, recipe_, random_);
        } else {
            flow = open_.back();
            open_.pop_back();
        }
    }
    return sent;
}

timed_schedule::timed_schedule(const recipe& wanted)
    : recipe_(wanted),
      timing_(wanted.timing.value()),
      flows_(wanted),
      random_(wanted.seed),
      next_index_(random_.next()),
      flows_left_(truth_of(wanted).all_flows()),
      round_trip_(std::min({flow_timing::span(10'000), timing_.usual_duration / 4, timing_.long_duration / 4,
                            timing_.max_pause})
                      .count()) {
    admit_arrivals();
}

scheduled_packet timed_schedule::next() {
    std::pop_heap(open_.begin(), open_.end());
    timed_flow& sender = open_.back();
    const scheduled_packet sent{sender.flow.ends, sender.flow.advance(recipe_.payload), sender.due};
    if (sender.flow.left == 0) {
        open_.pop_back();
    } else {
        sender.due += draw_gap(sender);
        std::push_heap(open_.begin(), open_.end());
    }
    admit_arrivals();
    return sent;
}

/// Opens flows until the next to arrive cannot be the next to send.
void timed_schedule::admit_arrivals() {
    const auto span = static_cast<double>(timing_.arrivals.count());
    for (; flows_left_ != 0 && (open_.empty() || arrival_ <= static_cast<double>(open_.front().due)); --flows_left_) {
        const flow_plan plan = flows_.next().value();
        if (!plan.early) {  // The least of `flows_left_` uniform times in what remains: Poisson, given the total.
            arrival_ -=
                (span - arrival_) * std::expm1(std::log1p(-random_.uniform()) / static_cast<double>(flows_left_));
        }
        const auto first = static_cast<microtime>(plan.early ? random_.uniform() * std::min(span, 1e6) : arrival_);
        const auto handshake = static_cast<std::uint8_t>(std::min(plan.size - 1, 2U));
        const double room = static_cast<double>(plan.size - 1 - handshake) *
                            static_cast<double>(timing_.longest_pause(plan.udp).count());
        const microtime opening = handshake * round_trip_;
        const auto rest =
            static_cast<microtime>(std::clamp(static_cast<double>(draw_duration(plan) - opening), 0.0, room));
        open_.push_back(
            {start_flow(plan, next_index_, recipe_, random_), handshake, first, first + opening + rest, next_index_});
        ++next_index_;
        std::push_heap(open_.begin(), open_.end());
    }
}

microtime timed_schedule::draw_duration(const flow_plan& plan) {
    if (plan.lasting) {
        return timing_.long_duration.count();
    }
    const double radius = std::sqrt(-2 * std::log1p(-random_.uniform()));
    const double normal = radius * std::cos(2 * std::numbers::pi * random_.uniform());
    const double median = static_cast<double>(timing_.usual_duration.count()) * std::sqrt(plan.size / 10.0);
    return static_cast<microtime>(
        std::min(median * std::exp(1.5 * normal), static_cast<double>(timing_.longest_usual_duration().count())));
}

/// Four gaps in five are within a burst, and the fifth is a pause that makes up the mean. The last ends the flow on
/// time.
microtime timed_schedule::draw_gap(timed_flow& sender) {
    if (sender.handshake != 0) {
        --sender.handshake;
        return round_trip_;
    }
    const auto time_left = static_cast<double>(sender.end - sender.due);
    const auto longest = static_cast<double>(timing_.longest_pause(sender.flow.udp).count());
    const double mean = time_left / sender.flow.left * (random_.chance(0.8) ? 0.05 : 4.8);
    const double least = time_left - (sender.flow.left - 1) * longest;
    const double gap = sender.flow.left == 1 ? time_left : std::max(2 * mean * random_.uniform(), least);
    return static_cast<microtime>(std::min({gap, longest, time_left}));
}

}  // namespace flowcensus::synth
