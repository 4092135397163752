#include "probe/pipeline/table_stage.hpp"

#include <algorithm>
#include <utility>

namespace flowcensus::pipeline {
namespace {

constexpr std::size_t samples_a_step = 2048;
constexpr std::size_t records_a_step = 64;

table::table_options for_bins(table::table_options options, const config::bin_settings& bins) {
    using std::chrono::microseconds;
    options.places = bin_life::places_for(bins);
    options.carry = microseconds(bins.carry_in_force()).count();
    // Short enough that a flow which ended in its own bin is never carried.
    options.linger = std::max(microseconds(bins.seconds).count() * bins.follow / 2, micros_per_second);
    return options;
}

}  // namespace

double utilisation_of(table::access_counts accesses, const table::memory_model& memory, microtime from,
                      microtime until) {
    return cost_of(accesses, memory) / std::chrono::microseconds(std::max<microtime>(until - from, 1));
}

table_stage::table_stage(const table::table_options& options, const config::bin_settings& bins, bool live,
                         flow_channel& output)
    : table_(for_bins(options, bins)), memory_(options.memory), life_(bins), live_(live), output_(output) {}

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
        if (!finished() && life_.to_send() == nullptr) {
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
        due->report.thresholds = table_.close_bin(due->departure.place);
        due->report.records = table_.records_of(due->departure.place);
    }
    input_ended_ = !next;
    if (next) {
        table_.open_bin(life_.open(*next).departure.place, next->generation, next->rates, next->from);
        told_ = {};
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
    report.shares = table_.take_shares();
    utilisation_ = utilisation_of(report.accesses, memory_, report.opening.from, report.activity.until);
}

std::size_t table_stage::send(const bin_life::bin& closed) {
    if (sending_ == sending::records) {
        return send_records();
    }
    if (sending_ == sending::announcement) {
        output_.bins.push(closed.report);
        sending_ = sending::awaiting_thresholds;
        return 1;
    }
    const thresholds* agreed = output_.agreed.front();
    if (agreed == nullptr) {
        return 0;
    }
    table::departure leaving = closed.departure;
    leaving.thresholds = *agreed;
    output_.agreed.pop();
    table_.drain().start(leaving);
    sending_ = sending::records;
    return 1;
}

std::size_t table_stage::send_records() {
    table::bin_drain& drain = table_.drain();
    if (drain.has_rows()) {
        const auto space = output_.rows.reserve(records_a_step);
        output_.rows.commit(drain.rows(space));
        return space.size();
    }
    if (drain.has_revisions()) {
        const auto space = output_.revisions.reserve(records_a_step);
        output_.revisions.commit(drain.revisions(space));
        return space.size();
    }
    output_.ends.push(drain.result());
    life_.retire();
    sending_ = sending::announcement;
    const unsigned oldest = table_.oldest_generation();
    for (const input& from : inputs_) {
        from.channel->oldest_generation.store(oldest, std::memory_order_relaxed);
    }
    return 1;
}

void table_stage::publish(const bin_opening& opening) {
    const auto p_f_of = [&](bins::protocol which) {
        return table::effective_p_f(opening.rates.p_f, table_.newest_threshold(which));
    };
    bins::rates rates = opening.rates;
    rates.p_f = p_f_of(bins::protocol::tcp);
    figures_.write({table_.tally(), table_.used(), table_.carried(),
                    table::effective_p_f(opening.rates.p_f, table_.drain().carried_threshold()),
                    p_f_of(bins::protocol::udp), rates, opening.rates.p_f, utilisation_});
    if (live_ && !input_ended_) {
        tell_receivers(opening);
    }
}

/// Only the newest bin's threshold is watched: while it holds, the RX stages must pass its flows anyway.
void table_stage::tell_receivers(const bin_opening& opening) {
    for (const bins::protocol which : table::protocols) {
        if (const auto newest = table_.newest_threshold(which); std::exchange(told_[which], newest) != newest) {
            const std::uint64_t wanted = std::uint64_t{opening.id.tag()} << 32U | table_.narrow(which);
            for (const input& from : inputs_) {
                from.channel->wanted_threshold[static_cast<std::size_t>(which)].store(wanted,
                                                                                      std::memory_order_relaxed);
            }
        }
    }
}

}  // namespace flowcensus::pipeline
