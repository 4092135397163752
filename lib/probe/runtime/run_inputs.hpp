#pragma once

#include <memory>
#include <span>
#include <vector>

#include "probe/config/settings.hpp"
#include "probe/input/dpdk/eal.hpp"
#include "probe/pipeline/clock/live_clock.hpp"
#include "probe/pipeline/rx_stage.hpp"

namespace flowcensus::runtime {

/// A run's open captures or live devices. The methods are for the supervising thread.
class run_inputs {
public:
    run_inputs() = default;
    run_inputs(const run_inputs&) = delete;
    run_inputs& operator=(const run_inputs&) = delete;
    virtual ~run_inputs() = default;

    /// One for each RX stage.
    [[nodiscard]] const std::vector<pipeline::feed>& feeds() const { return feeds_; }

    /// Once the workers poll.
    virtual void start() {}
    /// Several times a second.
    virtual void watch() {}
    /// Live devices deliver what they hold, and end.
    virtual void stop() {}

protected:
    std::vector<pipeline::feed> feeds_;
};

/// Whether the input is read on EAL's lcores.
bool needs_eal(const config::input_settings& input);

/// `environment` is null only if the input needs none. Live inputs keep `clock` in step with the system's.
std::unique_ptr<run_inputs> open_inputs(const config::settings& settings, dpdk::eal* environment,
                                        pipeline::live_clock& clock, std::span<const unsigned> rx_cpus);

}  // namespace flowcensus::runtime
