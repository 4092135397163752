#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <stop_token>

#include "probe/pipeline/assembly.hpp"
#include "probe/runtime/run.hpp"
#include "probe/runtime/run_inputs.hpp"
#include "probe/runtime/signal_watch.hpp"

namespace flowcensus::runtime {

/// The main thread's work during a run: signals, watching the inputs, and the progress line.
class supervisor {
public:
    supervisor(const run_request& request, pipeline::assembly& parts, run_inputs& inputs, signal_watch& signals)
        : request_(request), parts_(parts), inputs_(inputs), signals_(signals) {}

    /// Runs `job` on another thread, and supervises until it returns or throws. It is asked to stop if supervising
    /// fails.
    void supervise(const std::function<void(std::stop_token)>& job);

private:
    void stop();
    void reload();
    bool apply_pending_rates();
    void show_progress(std::chrono::duration<double> interval);
    void clear_progress();

    const run_request& request_;
    pipeline::assembly& parts_;
    run_inputs& inputs_;
    signal_watch& signals_;
    bins::rates rates_ = request_.settings.sampling.rates;
    std::optional<bins::rates> pending_rates_;
    std::optional<std::chrono::steady_clock::time_point> stopped_;
    std::uint64_t packets_shown_ = 0;
    bool progress_shown_ = false;
};

}  // namespace flowcensus::runtime
