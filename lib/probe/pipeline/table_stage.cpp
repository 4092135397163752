#include "probe/pipeline/table_stage.hpp"

#include <algorithm>
#include <utility>

namespace flowcensus::pipeline {
namespace {

constexpr std::size_t samples_a_turn = 1024;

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
    : table_(options), memory_(options.memory), bins_(bins), live_(live), output_(output), followed_(bins.follow + 1) {}

std::size_t table_stage::poll() {
    std::size_t work = 0;
    if (table_.draining()) {
        work += send_records();
        // A closed bin's records cannot be evicted, so samples wait rather than find the table full of them.
        if (!live_ || table_.room() < samples_a_turn * inputs_.size()) {
            return work;
        }
    }
    bool any_in_bin = false;
    for (input& from : inputs_) {
        if (from.in_current_bin) {
            any_in_bin = true;
            work += read(from);
        }
    }
    if (!any_in_bin && !table_.draining() && !finished()) {
        work += advance();
    }
    if (work != 0) {
        publish();
    }
    return work;
}

std::size_t table_stage::read(input& from) {
    // Samples are looked for before the turn, as a turn is sent before any sample that follows it.
    std::span<const sampling::sample> samples = from.channel->samples.peek(samples_a_turn);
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
    cut_short_ = cut_short_ || (!turn->next && turn->ended.partial);
    from.next = turn->next;
    from.in_current_bin = false;
    from.channel->turns.pop();
    return samples.size() + 1;
}

std::size_t table_stage::send_records() {
    const std::span<table::closed_flow> space = output_.flows.reserve(64);
    if (space.empty()) {
        return 0;
    }
    output_.flows.commit(table_.drain(space));
    return 1;
}

/// Every RX stage has left the current bin. Closes one bin that is due, or else opens the next, or else finishes.
std::size_t table_stage::advance() {
    end_current_bin();
    std::optional<bin_opening> next;
    for (const input& from : inputs_) {
        if (from.next && (!next || from.next->id.ordinal() < next->id.ordinal())) {
            next = from.next;
        }
    }
    const std::uint64_t age = next && opened_ != 0 ? current_.age + next->id.bins_since(current_.report.opening.id) : 0;
    const bool due = closed_ != opened_ && (!next || followed(closed_).age + bins_.follow < age);
    if (next && !due) {
        open(*next, age);
    } else if (output_.bins.room() == 0) {
        return 0;
    } else if (due) {
        close_oldest(next);
    } else {
        output_.bins.push(std::nullopt);
        mark_finished();
    }
    return 1;
}

void table_stage::end_current_bin() {
    if (std::exchange(current_has_ended_, true)) {
        return;
    }
    closed_bin& report = current_.report;
    report.activity = std::exchange(activity_, {});
    report.activity.counters += gain_since(tally_at_turn_, table_.tally());
    report.accesses = table_.accesses() - std::exchange(accesses_at_turn_, table_.accesses());
    utilisation_ = utilisation_of(report.accesses, memory_, report.opening.from, report.activity.until);
    followed(opened_ - 1) = current_;
}

void table_stage::close_oldest(const std::optional<bin_opening>& next) {
    closed_bin report = followed(closed_++).report;
    microtime now = current_.report.activity.until;
    report.activity.partial = report.activity.partial || cut_short_;
    if (next && next->id.era == report.opening.id.era) {
        const std::uint64_t first_unfollowed = report.opening.id.index + bins_.follow + 1;
        now = static_cast<microtime>(first_unfollowed) * std::chrono::microseconds(bins_.seconds).count();
    }
    report.closing = table_.close_oldest(now, std::max<microtime>(now - report.opening.from, 0));
    output_.bins.push(report);
}

void table_stage::open(const bin_opening& next, std::uint64_t age) {
    ++opened_;
    current_ = {{.opening = next}, age};
    current_has_ended_ = false;
    table_.open_bin(next.generation, next.rates);
    for (input& from : inputs_) {
        from.in_current_bin = from.next && from.next->id.ordinal() == next.id.ordinal();
    }
}

void table_stage::publish() {
    if (opened_ == 0) {
        return;
    }
    const bin_opening& opening = current_.report.opening;
    bins::rates rates = opening.rates;
    rates.p_f = effective_p_f(rates.p_f, table_.newest_threshold());
    figures_.write({table_.tally(), table_.used(), rates, opening.rates.p_f, utilisation_});

    // Only the newest bin's threshold is watched: while it holds, the RX stages must pass its flows anyway.
    if (published_threshold_ != table_.newest_threshold() && closed_ != opened_) {
        published_threshold_ = table_.newest_threshold();
        for (const input& from : inputs_) {
            from.channel->wanted_threshold.store(std::uint64_t{opening.id.tag()} << 32U | table_.highest_threshold(),
                                                 std::memory_order_relaxed);
        }
    }
}

}  // namespace flowcensus::pipeline
