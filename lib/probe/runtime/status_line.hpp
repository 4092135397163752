#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>

#include "bins/counters.hpp"
#include "probe/runtime/run.hpp"

namespace flowcensus::runtime {

/// When a live run that starts at `start` writes its first bin, in epoch seconds; nothing if that depends on the input,
/// or on when the run is stopped.
std::optional<std::int64_t> first_bin_due(const run_request& request, std::chrono::system_clock::time_point start);

/// A run at one moment.
struct run_state {
    bins::counters totals;
    std::uint64_t table_flows = 0;
    double done = -1;  ///< The share of the input read, or negative if that is unknown.
    std::chrono::steady_clock::time_point time;
};

/// One line on a run, with its rates since `before`. `first_bin` is when that is due, if it is still to come.
std::string status_line(const config::settings& settings, const run_state& before, const run_state& now,
                        std::optional<std::int64_t> first_bin);

/// Shows a run's state on standard error. A terminal has a line that is redrawn. A log has a line now and then, until
/// a live run's first bin takes over as the sign of life.
class status_display {
public:
    status_display(const config::settings& settings, std::optional<std::int64_t> first_bin);

    void show(const run_state& now);
    /// Makes room for another message.
    void clear();

private:
    const config::settings& settings_;
    std::optional<std::int64_t> first_bin_;
    bool on_terminal_;
    bool shown_ = false;
    /// Rates are since `older_`, which is one to two seconds old.
    run_state older_{.time = std::chrono::steady_clock::now()};
    run_state newer_ = older_;
    std::chrono::steady_clock::time_point next_log_ = older_.time + std::chrono::seconds(5);
};

}  // namespace flowcensus::runtime
