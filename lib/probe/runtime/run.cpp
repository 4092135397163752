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

namespace flowcensus::runtime {
namespace {

/// Where each stage runs, in the order of assembly::stages(), with room for the most RX stages there can be.
struct placement {
    std::size_t receivers;
    std::size_t tables;
    std::vector<unsigned> workers;
    std::vector<unsigned> cpus;

    [[nodiscard]] std::vector<unsigned> cpus_from(std::size_t first, std::size_t count) const {
        return {cpus.data() + first, cpus.data() + first + count};
    }
};

/// The user's EAL arguments may have given other lcores than those asked for, and fewer.
void place_on_workers(placement& places, const dpdk::eal* environment) {
    std::vector<unsigned> workers(environment != nullptr ? environment->workers() : places.cpus.size());
    for (unsigned w = 0; w < workers.size(); ++w) {
        workers[w] = w;
    }
    places.workers = spread(places.receivers, places.tables, workers);
    if (environment != nullptr) {
        std::transform(places.workers.begin(), places.workers.end(), places.cpus.begin(),
                       [&](unsigned worker) { return environment->cpu_of(worker); });
    }
}

std::vector<worker> workers_for(const std::vector<pipeline::stage*>& stages, const placement& places,
                                const config::settings& settings, bool on_eal) {
    const std::size_t receivers = stages.size() - places.tables - 1;
    std::vector<worker> members(*std::max_element(places.workers.begin(), places.workers.end()) + 1);
    for (std::size_t s = 0; s < stages.size(); ++s) {
        const std::size_t place = s < receivers ? s : s + places.receivers - receivers;
        const bool exporter = s + 1 == stages.size();
        worker& own = members[places.workers[place]];
        if (own.stages.empty()) {
            own.name = exporter        ? "fc-export"
                       : s < receivers ? fmt::format("fc-rx-{}", s)
                                       : fmt::format("fc-table-{}", s - receivers);
            own.spins = !exporter && !settings.input.ports.empty() &&
                        std::count(places.cpus.begin(), places.cpus.end(), places.cpus[place]) == 1;
            // Several replays on one machine would all choose the same CPUs, so the kernel places them unless told.
            own.cpu = on_eal || settings.runtime.cpus.empty() ? std::nullopt : std::optional(places.cpus[place]);
        }
        own.stages.push_back(stages[s]);
    }
    return members;
}

}  // namespace

run_summary run(const run_request& request) {
    const config::settings& settings = request.settings;
    const auto started = std::chrono::steady_clock::now();
    signal_watch signals;

    placement places{run_inputs::most_feeds(settings.input), settings.table.lcores};
    places.cpus = spread(places.receivers, places.tables, cpus_for(settings, places.receivers + places.tables + 1));
    // The direct reader uses no driver, and starting EAL takes longer than reading ten million packets.
    std::optional<dpdk::eal> eal;
    if (run_inputs::needs_eal(settings.input) || !request.eal_arguments.empty()) {
        eal.emplace(settings, places.cpus, request.eal_arguments);
    }
    dpdk::eal* const environment = eal ? &*eal : nullptr;
    place_on_workers(places, environment);

    pipeline::live_clock clock;
    const bool live = settings.input.live();
    pipeline::assembly parts(settings, live ? pipeline::pacing::live(clock) : pipeline::pacing::replay(),
                             places.receivers,
                             eal ? places.cpus_from(places.receivers, places.tables) : std::vector<unsigned>{});
    run_inputs inputs(settings, environment, places.cpus_from(0, places.receivers));
    run_outputs outputs(settings);
    parts.connect(inputs.feeds(), outputs.sinks());
    outputs.serve([&] { return parts.status(); });
    if (!settings.runtime.user.empty()) {
        dpdk::become_user(settings.runtime.user);
    }
    bins::prepare_directory(settings.output.storage, settings.name);

    workers lcores(environment, workers_for(parts.stages(), places, settings, eal.has_value()),
                   [&] { signals.wake(); });
    supervisor(request, parts, inputs, live ? &clock : nullptr).watch(lcores, signals);
    lcores.finish();

    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - started;
    run_summary summary = outputs.finish();
    summary.elapsed = elapsed;
    summary.damage = inputs.damage();
    return summary;
}

}  // namespace flowcensus::runtime
