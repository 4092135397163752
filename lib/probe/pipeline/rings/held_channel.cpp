#include "probe/pipeline/rings/held_channel.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

namespace flowcensus::pipeline {
namespace {

/// A few microseconds' work, so that a port's ring does not fill meanwhile.
constexpr std::size_t held_reports_a_step = 128;

}  // namespace

std::vector<std::unique_ptr<held_channel>> held_channels_for(const config::settings& settings, std::uint64_t seed,
                                                             unsigned queue, bool resident) {
    const config::sampling_settings& sampling = settings.sampling;
    std::vector<std::unique_ptr<held_channel>> channels;
    if (sampling.hold == 0 || settings.table.budget.enforce ||
        (sampling.method != bins::method::ds && sampling.method != bins::method::fs)) {
        return channels;
    }
    held::holder_options options{.flows = sampling.hold,
                                 .follow = settings.bins.follow,
                                 .carry = std::chrono::microseconds(settings.bins.carry_in_force()).count(),
                                 .timeout = std::chrono::microseconds(sampling.udp_timeout).count(),
                                 .seed = seed,
                                 .queue = queue,
                                 .resident = resident};
    channels.push_back(std::make_unique<held_channel>(options));
    if (sampling.udp) {
        options.protocol = bins::protocol::udp;
        channels.push_back(std::make_unique<held_channel>(options));
    }
    return channels;
}

void held_outbox::turn(const std::optional<bin_opening>& next, std::uint64_t age) {
    for (held_channel* to : channels_) {
        next ? to->flows.open_bin(next->id.ordinal(), age, next->from) : to->flows.finish();
        sending_ = sending_ || to->flows.has_reports();
    }
}

bool held_outbox::send() {
    bool went_on = false;
    sending_ = false;
    for (held_channel* to : channels_) {
        if (to->flows.has_reports() && to->reports.room() != 0) {
            to->reports.commit(to->flows.write_reports(to->reports.reserve(held_reports_a_step)));
            went_on = true;
        }
        sending_ = sending_ || to->flows.has_reports();
    }
    return went_on;
}

held_inbox::held_inbox(std::vector<held_channel*> channels) : channels_(std::move(channels)) {
    for (const held_channel* from : channels_) {
        ledgers_.emplace_back(from->protocol);
    }
}

std::size_t held_inbox::poll() {
    std::size_t work = 0;
    for (std::size_t i = 0; i < channels_.size(); ++i) {
        ring<held::report>& reports = channels_[i]->reports;
        const std::size_t read = ledgers_[i].read(reports.peek(reports.size()));
        reports.release(read);
        work += read;
    }
    return work;
}

std::optional<std::vector<bins::held_record>> held_inbox::claim(bin_id bin, bins::bin_summary& summary) {
    if (!std::ranges::all_of(ledgers_, [&](const held::ledger& from) { return from.has_read(bin.ordinal()); })) {
        return std::nullopt;
    }
    return held::ledger::claim(ledgers_, bin.ordinal(), summary);
}

}  // namespace flowcensus::pipeline
