#include "probe/runtime/run.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "bins/storage/output_directory.hpp"
#include "probe/host/privileges.hpp"
#include "probe/pipeline/assembly.hpp"
#include "probe/runtime/placement.hpp"
#include "probe/runtime/run_inputs.hpp"
#include "probe/runtime/run_outputs.hpp"
#include "probe/runtime/supervisor.hpp"
#include "probe/runtime/workers.hpp"

namespace flowcensus::pipeline {
namespace {

/// Where each stage runs, in the order of assembly::stages(), with room for the most RX stages there can be.
struct seating {
    std::size_t receivers;
    std::size_t tables;
    std::vector<unsigned> workers;
    std::vector<unsigned> cpus;

    [[nodiscard]] std::vector<unsigned> cpus_from(std::size_t first, std::size_t count) const {
        return {cpus.data() + first, cpus.data() + first + count};
    }
};

/// The user's EAL arguments may have given other lcores than those asked for, and fewer.
void seat_on_workers(seating& seats, const dpdk::eal* environment) {
    std::vector<unsigned> workers(environment != nullptr ? environment->workers() : seats.cpus.size());
    for (unsigned w = 0; w < workers.size(); ++w) {
        workers[w] = w;
    }
    seats.workers = spread(seats.receivers, seats.tables, workers);
    if (environment != nullptr) {
        std::transform(seats.workers.begin(), seats.workers.end(), seats.cpus.begin(),
                       [&](unsigned worker) { return environment->cpu_of(worker); });
    }
}

std::vector<shift> shifts_for(const std::vector<stage*>& stages, const seating& seats, const config::settings& settings,
                              bool on_eal) {
    const std::size_t receivers = stages.size() - seats.tables - 1;
    std::vector<shift> shifts(*std::max_element(seats.workers.begin(), seats.workers.end()) + 1);
    for (std::size_t s = 0; s < stages.size(); ++s) {
        const std::size_t seat = s < receivers ? s : s + seats.receivers - receivers;
        const bool exporter = s + 1 == stages.size();
        shift& own = shifts[seats.workers[seat]];
        if (own.stages.empty()) {
            own.name = exporter        ? "fc-export"
                       : s < receivers ? fmt::format("fc-rx-{}", s)
                                       : fmt::format("fc-table-{}", s - receivers);
            own.spins = !exporter && !settings.input.ports.empty() &&
                        std::count(seats.cpus.begin(), seats.cpus.end(), seats.cpus[seat]) == 1;
            // Several replays on one machine would all choose the same CPUs, so the kernel places them unless told.
            own.cpu = on_eal || settings.runtime.cpus.empty() ? std::nullopt : std::optional(seats.cpus[seat]);
        }
        own.stages.push_back(stages[s]);
    }
    return shifts;
}

}  // namespace

report::run_summary run(const run_request& request) {
    const config::settings& settings = request.settings;
    const auto started = std::chrono::steady_clock::now();
    signal_watch signals;

    seating seats{run_inputs::most_feeds(settings.input), settings.table.lcores};
    seats.cpus = spread(seats.receivers, seats.tables, cpus_for(settings, seats.receivers + seats.tables + 1));
    // The direct reader uses no driver, and starting EAL takes longer than reading ten million packets.
    std::optional<dpdk::eal> eal;
    if (run_inputs::needs_eal(settings.input) || !request.eal_arguments.empty()) {
        eal.emplace(settings, seats.cpus, request.eal_arguments);
    }
    dpdk::eal* const environment = eal ? &*eal : nullptr;
    seat_on_workers(seats, environment);

    live_clock clock;
    const bool live = settings.input.live();
    assembly parts(settings, live ? &clock : nullptr, seats.receivers,
                   eal ? seats.cpus_from(seats.receivers, seats.tables) : std::vector<unsigned>{});
    run_inputs inputs(settings, environment, seats.cpus_from(0, seats.receivers));
    run_outputs outputs(settings);
    parts.connect(inputs.feeds(), outputs.sinks());
    outputs.serve([&] { return parts.status(); });
    if (!settings.runtime.user.empty()) {
        dpdk::become_user(settings.runtime.user);
    }
    records::prepare_directory(settings.output.storage, settings.name);

    crew lcores(environment, shifts_for(parts.stages(), seats, settings, eal.has_value()), [&] { signals.wake(); });
    supervisor(request, parts, inputs, live ? &clock : nullptr).watch(lcores, signals);
    lcores.finish();

    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - started;
    report::run_summary summary = outputs.finish();
    summary.elapsed = elapsed;
    summary.damage = inputs.damage();
    return summary;
}

}  // namespace flowcensus::pipeline
