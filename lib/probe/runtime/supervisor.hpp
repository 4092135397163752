#pragma once

#include <chrono>
#include <optional>

#include "probe/pipeline/assembly.hpp"
#include "probe/runtime/run.hpp"
#include "probe/runtime/run_inputs.hpp"
#include "probe/runtime/signal_watch.hpp"
#include "probe/runtime/workers.hpp"

namespace flowcensus::runtime {

/// The main thread's work during a run: signals, the system's clock, link state and the progress line.
class supervisor {
public:
    supervisor(const run_request& request, pipeline::assembly& parts, run_inputs& inputs, pipeline::live_clock* clock)
        : request_(request), parts_(parts), inputs_(inputs), clock_(clock) {}

    /// Returns when the workers has ended.
    void watch(const workers& lcores, signal_watch& signals);

private:
    void stop();
    void reload();
    bool apply_pending_rates();
    void follow_clock();
    void show_progress(std::chrono::duration<double> interval);
    void clear_progress();

    const run_request& request_;
    pipeline::assembly& parts_;
    run_inputs& inputs_;
    pipeline::live_clock* clock_;
    bins::rates rates_ = request_.settings.sampling.rates;
    std::optional<bins::rates> pending_rates_;
    std::optional<std::chrono::steady_clock::time_point> stopped_;
    std::uint64_t packets_shown_ = 0;
    bool progress_shown_ = false;
};

}  // namespace flowcensus::runtime
