#include "probe/pipeline/table_stage.hpp"

#include <algorithm>
#include <utility>

namespace flowcensus::pipeline {
namespace {

constexpr std::size_t samples_a_step = 1024;

table::table_options with_places(table::table_options options, const config::bin_settings& bins) {
    options.places = bin_life::places_for(bins);
    return options;
}

}  // namespace

double utilisation_of(table::access_counts accesses, const table::memory_model& memory, microtime from,
                      microtime until) {
    return cost_of(accesses, memory) / std::chrono::microseconds(std::max<microtime>(until - from, 1));
}

double effective_p_f(double configured, sampling::hash_value threshold) {
    return threshold < sampling::threshold_for(configured) ? sampling::share_at(threshold) : configured;
}

table_stage::table_stage(const table::table_options& options, const config::bin_settings& bins, bool live,
                         flow_channel& output)
    : table_(with_places(options, bins)), memory_(options.memory), life_(bins), live_(live), output_(output) {}

std::size_t table_stage::poll() {
    std::size_t work = 0;
    std::size_t most = samples_a_step;
    if (const bin_life::bin* closed = life_.to_send()) {
        work += send(*closed);
        if (!live_) {
            return work;
        }
        // A closed bin's records cannot be evicted, so no more samples are taken than could each find room.
        most = std::min(most, table_.room() / inputs_.size());
    }
    for (input& from : inputs_) {
        work += from.in_current_bin ? read(from, most) : 0;
    }
    if (std::none_of(inputs_.begin(), inputs_.end(), [](const input& from) { return from.in_current_bin; })) {
        work += turn();
    }
    if (const bin_life::bin* newest = life_.newest(); newest != nullptr && work != 0) {
        publish(newest->report.opening);
    }
    return work;
}

std::size_t table_stage::read(input& from, std::size_t most) {
    // Samples are looked for before the turn, as a turn is sent before any sample that follows it.
    std::span<const sampling::sample> samples = from.channel->samples.peek(most);
    const bin_turn* turn = from.channel->turns.front();
    if (turn != nullptr) {
        samples = samples.first(std::min<std::size_t>(samples.size(), turn->position - from.taken));
    }
    table_.add(samples, memory_.enforce ? &from.budget : nullptr);
    from.channel->samples.release(samples.size());
    from.taken += samples.size();
    if (turn == nullptr || turn->position != from.taken) {
        return samples.size();
    }
    activity_.add(turn->ended);
    if (!turn->next && turn->ended.partial) {
        life_.cut_short();
    }
    from.next = turn->next;
    from.in_current_bin = false;
    from.channel->turns.pop();
    return samples.size() + 1;
}

/// Every RX stage has left the current bin. The next opens at once, before those that it closes are sent.
std::size_t table_stage::turn() {
    if (input_ended_) {
        if (!finished() && life_.to_send() == nullptr && output_.bins.room() != 0) {
            output_.bins.push(std::nullopt);
            mark_finished();
        }
        return 0;
    }
    if (!life_.can_open()) {
        return 0;
    }
    std::optional<bin_opening> next;
    for (const input& from : inputs_) {
        if (from.next && (!next || from.next->id.ordinal() < next->id.ordinal())) {
            next = from.next;
        }
    }
    if (bin_life::bin* ended = life_.newest()) {
        end_interval(ended->report);
    }
    while (bin_life::bin* due = life_.close_due(next)) {
        const microtime watched = std::max<microtime>(due->closed_at - due->report.opening.from, 0);
        due->report.closing = table_.close_bin(due->place, due->closed_at, watched);
    }
    input_ended_ = !next;
    if (next) {
        table_.open_bin(life_.open(*next).place, next->generation, next->rates);
        for (input& from : inputs_) {
            from.in_current_bin = from.next && from.next->id.ordinal() == next->id.ordinal();
        }
    }
    return 1;
}

void table_stage::end_interval(closed_bin& report) {
    report.activity = std::exchange(activity_, {});
    report.activity.counters += gain_since(tally_at_turn_, table_.tally());
    report.accesses = table_.accesses() - std::exchange(accesses_at_turn_, table_.accesses());
    utilisation_ = utilisation_of(report.accesses, memory_, report.opening.from, report.activity.until);
}

std::size_t table_stage::send(const bin_life::bin& closed) {
    if (!announced_) {
        if (output_.bins.room() == 0) {
            return 0;
        }
        output_.bins.push(closed.report);
        announced_ = true;
    }
    const std::span<table::closed_flow> space = output_.flows.reserve(64);
    if (space.empty()) {
        return 0;
    }
    output_.flows.commit(table_.drain(closed.place, space));
    if (table_.records_of(closed.place) == 0) {
        life_.retire();
        announced_ = false;
    }
    return 1;
}

void table_stage::publish(const bin_opening& opening) {
    bins::rates rates = opening.rates;
    rates.p_f = effective_p_f(rates.p_f, table_.newest_threshold());
    figures_.write({table_.tally(), table_.used(), rates, opening.rates.p_f, utilisation_});

    // Only the newest bin's threshold is watched: while it holds, the RX stages must pass its flows anyway.
    if (published_threshold_ != table_.newest_threshold() && !input_ended_) {
        published_threshold_ = table_.newest_threshold();
        for (const input& from : inputs_) {
            from.channel->wanted_threshold[0].store(std::uint64_t{opening.id.tag()} << 32U | table_.highest_threshold(),
                                                    std::memory_order_relaxed);
        }
    }
}

}  // namespace flowcensus::pipeline
