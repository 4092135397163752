#include "probe/runtime/run.hpp"

#include <fmt/core.h>

#include <optional>

#include "base/text/quantity.hpp"
#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"
#include "bins/storage/output_directory.hpp"
#include "bins/storage/probe_presence.hpp"
#include "probe/config/load.hpp"
#include "probe/host/privileges.hpp"
#include "probe/pipeline/assembly.hpp"
#include "probe/runtime/placement.hpp"
#include "probe/runtime/run_inputs.hpp"
#include "probe/runtime/run_outputs.hpp"
#include "probe/runtime/status_line.hpp"
#include "probe/runtime/supervisor.hpp"
#include "probe/runtime/workers.hpp"

namespace flowcensus::runtime {

std::chrono::duration<double> parse_run_duration(std::string_view typed, std::string_view what) {
    const std::chrono::duration<double> duration = text::parse_duration(typed, what);
    if (duration.count() <= 0) {
        throw text::usage_error(
            fmt::format("{} is {}; give a time above 0, such as 30s or 2h", what, text::printable(typed)));
    }
    return duration;
}

run_summary run(const run_request& request) {
    const config::settings& settings = request.settings;
    config::require_input(settings);
    const auto started = std::chrono::steady_clock::now();
    signal_watch signals;

    placement places(settings);
    // The direct reader uses no driver, and starting EAL takes longer than reading ten million packets.
    std::optional<dpdk::eal> eal;
    if (needs_eal(settings.input) || !request.eal_arguments.empty()) {
        places.adopt(eal.emplace(settings, places.cpus(), request.eal_arguments));
    }
    dpdk::eal* const environment = eal ? &*eal : nullptr;

    pipeline::live_clock clock;
    pipeline::assembly parts(settings,
                             settings.input.live() ? pipeline::pacing::live(clock) : pipeline::pacing::replay(),
                             places.rx_cpus().size(), places.table_cpus());
    const auto inputs = open_inputs(settings, environment, clock, places.rx_cpus());
    run_outputs outputs(settings);
    parts.connect(inputs->feeds(), outputs.sinks());
    outputs.serve([&] { return parts.status(); });
    if (!settings.runtime.user.empty()) {
        host::become_user(settings.runtime.user);
    }
    bins::prepare_directory(settings.output.storage, settings.name);

    workers lcores(environment, places.workers_for(parts.stages()));
    lcores.await_start();
    const auto first_bin = first_bin_due(request, std::chrono::system_clock::now());
    const bins::probe_presence presence(settings.output.storage.directory, first_bin);
    inputs->start();
    run_summary summary;
    supervisor(request, parts, *inputs, signals, first_bin).supervise([&](const std::stop_token& abandon) {
        lcores.finish(abandon);
        const auto elapsed = std::chrono::steady_clock::now() - started;
        summary = outputs.finish();
        summary.elapsed = elapsed;
    });
    summary.damage = inputs->feeds().front().source->damage();
    return summary;
}

}  // namespace flowcensus::runtime
