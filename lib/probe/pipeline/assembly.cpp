#include "probe/pipeline/assembly.hpp"

#include <fmt/core.h>

#include <random>
#include <utility>

#include "base/posix/affinity.hpp"

namespace flowcensus::pipeline {
namespace {

std::uint64_t fresh_random_bits() {
    std::random_device device;
    return std::uint64_t{device()} << 32U | device();
}

table::memory_model memory_of(const config::budget_settings& budget) {
    return {budget.sram_size, budget.sram_access, budget.dram_access, budget.enforce};
}

template <class Owned>
std::vector<Owned*> borrowed(const std::vector<std::unique_ptr<Owned>>& owners) {
    std::vector<Owned*> pointers;
    pointers.reserve(owners.size());
    for (const auto& owner : owners) {
        pointers.push_back(owner.get());
    }
    return pointers;
}

bins::bin_header constant_header(const config::settings& settings, bool live) {
    const config::sampling_settings& sampling = settings.sampling;
    bins::bin_header header;
    header.probe = settings.name;
    header.run = fmt::format("{:016x}", fresh_random_bits());
    header.seconds = settings.bins.seconds.count();
    header.follow = settings.bins.follow;
    header.live = live;
    header.duplicate_window =
        std::chrono::duration<double>(settings.input.removal_window().value_or(std::chrono::microseconds{0})).count();
    header.method = sampling.method;
    header.inference = bins::traits_of(sampling.method).uses_seq
                           ? inference::kind_names[static_cast<std::size_t>(sampling.inference)]
                           : "none";
    header.prefilter = sampling.prefilter;
    if (bins::traits_of(sampling.method).opens == bins::opener::selected_syn) {
        header.carry = {.idle_seconds = settings.bins.carry_in_force().count()};
    }
    if (sampling.udp) {
        header.udp = {.timeout_seconds = sampling.udp_timeout.count()};
    }
    return header;
}

}  // namespace

assembly::assembly(const config::settings& settings, pacing pace, std::size_t most_feeds,
                   const std::vector<unsigned>& table_cpus)
    : settings_(settings),
      pace_(std::move(pace)),
      seed_(settings.sampling.seed ? *settings.sampling.seed : fresh_random_bits()),
      schedule_(bins::rates_in_force(settings.sampling.method, settings.sampling.rates), settings.bins.follow) {
    const unsigned count = settings.table.lcores;
    table::table_options options{
        .method = settings.sampling.method,
        .inference = settings.sampling.inference,
        .model = inference::load_model(settings.sampling.model),
        .seed = seed_,
        .memory = memory_of(settings.table.budget),
        .resident = pace_.real_time,
        .infers = bins::traits_of(settings.sampling.method).uses_seq && settings.sampling.rates.p_p < 1,
        .prefilter = settings.sampling.prefilter,
        .udp_timeout = std::chrono::microseconds(settings.sampling.udp_timeout).count(),
    };
    for (unsigned t = 0; t < count; ++t) {
        const posix::scoped_affinity near_table(t < table_cpus.size() ? std::optional(table_cpus[t]) : std::nullopt);
        auto& channels = sample_channels_.emplace_back();
        for (std::size_t r = 0; r < most_feeds; ++r) {
            channels.push_back(std::make_unique<sample_channel>(settings.runtime.ring_size));
        }
        flow_channels_.push_back(std::make_unique<flow_channel>());
        options.capacity = (settings.table.size + t) / count;
        tables_.push_back(
            std::make_unique<table_stage>(options, settings.bins, pace_.real_time, *flow_channels_.back()));
    }
    for (unsigned r = 0; r < most_feeds; ++r) {
        held_channels_.push_back(held_channels_for(settings, seed_, r, pace_.real_time));
    }
}

void assembly::connect(const std::vector<feed>& feeds, std::vector<exporting::bin_sink*> sinks) {
    std::vector<held_channel*> all_held;
    for (unsigned r = 0; r < feeds.size(); ++r) {
        std::vector<sample_channel*> channels;
        for (std::size_t t = 0; t < tables_.size(); ++t) {
            channels.push_back(sample_channels_[t].at(r).get());
            tables_[t]->listen_to(*channels.back(), feeds.size());
        }
        const rx_options options{
            .seed = seed_,
            .index = r,
            .replay_queues = pace_.real_time ? 1 : static_cast<unsigned>(feeds.size()),
            .pace = pace_,
        };
        const std::vector<held_channel*> held = borrowed(held_channels_.at(r));
        all_held.insert(all_held.end(), held.begin(), held.end());
        receivers_.push_back(std::make_unique<rx_stage>(settings_, options, feeds[r], schedule_, channels, held));
    }
    exporter_ =
        std::make_unique<export_stage>(constant_header(settings_, pace_.real_time), memory_of(settings_.table.budget),
                                       borrowed(flow_channels_), std::move(all_held), std::move(sinks));
}

std::vector<stage*> assembly::stages() const {
    std::vector<stage*> all;
    const auto append = [&](const auto& some) { all.insert(all.end(), some.begin(), some.end()); };
    append(borrowed(receivers_));
    append(borrowed(tables_));
    all.push_back(exporter_.get());
    return all;
}

void assembly::interrupt() {
    for (const auto& receiver : receivers_) {
        receiver->interrupt();
    }
}

bool assembly::change_rates(const bins::rates& given) {
    return schedule_.change(bins::rates_in_force(settings_.sampling.method, given));
}

exporting::probe_status assembly::status() const {
    exporting::probe_status status;
    status.table_capacity = settings_.table.size;
    status.bin_seconds = settings_.bins.seconds;
    status.follow = settings_.bins.follow;
    double udp_p_f = 1;
    for (std::size_t t = 0; t < tables_.size(); ++t) {
        const table_figures figures = tables_[t]->figures();
        status.totals += figures.totals;
        status.table_flows += figures.flows;
        status.carried_flows += figures.carried_flows;
        if (figures.rates.p_f != 0) {
            status.carried_p_f = std::min(status.carried_p_f, figures.carried_p_f);
            udp_p_f = std::min(udp_p_f, figures.udp_p_f);
        }
        status.budget_use = std::max(status.budget_use, figures.utilisation);
        if (t == 0 || figures.rates.p_f < status.rates.p_f) {
            status.rates = figures.rates;
            status.configured_p_f = figures.configured_p_f;
        }
        for (const auto& channel : sample_channels_[t]) {
            status.ring_fill = std::max(status.ring_fill, channel->samples.fill());
        }
    }
    if (status.rates.p_f == 0) {  // No bin has opened yet.
        status.rates = bins::rates_in_force(settings_.sampling.method, settings_.sampling.rates);
        status.configured_p_f = status.rates.p_f;
    }
    status.udp_p_f = settings_.sampling.udp ? std::optional(udp_p_f) : std::nullopt;
    for (const auto& receiver : receivers_) {
        status.totals += receiver->figures().totals;
    }
    return status;
}

}  // namespace flowcensus::pipeline
