#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <stop_token>

#include "probe/pipeline/assembly.hpp"
#include "probe/runtime/run.hpp"
#include "probe/runtime/run_inputs.hpp"
#include "probe/runtime/signal_watch.hpp"
#include "probe/runtime/status_line.hpp"

namespace flowcensus::runtime {

/// The main thread's work during a run: signals, watching the inputs, its duration, and the status line.
class supervisor {
public:
    supervisor(const run_request& request, pipeline::assembly& parts, run_inputs& inputs, signal_watch& signals,
               std::optional<std::int64_t> first_bin)
        : request_(request), parts_(parts), inputs_(inputs), signals_(signals), display_(request.settings, first_bin) {}

    /// Runs `job` on another thread, and supervises until it returns or throws. It is asked to stop if supervising
    /// fails.
    void supervise(const std::function<void(std::stop_token)>& job);

private:
    void handle(signal_watch::event event);
    void look_around();
    void stop();
    void stop_on_signal();
    void reload();
    bool apply_pending_rates();

    const run_request& request_;
    pipeline::assembly& parts_;
    run_inputs& inputs_;
    signal_watch& signals_;
    status_display display_;
    bins::rates rates_ = request_.settings.sampling.rates;
    std::optional<bins::rates> pending_rates_;
    std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
    std::optional<std::chrono::steady_clock::time_point> first_signal_;
    bool stopping_ = false;
};

}  // namespace flowcensus::runtime
