#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "probe/config/settings.hpp"

namespace flowcensus::dpdk {

/// DPDK's environment, which a process can start only once. It must outlive every port, pool and source.
/// The calling thread becomes the main lcore, and keeps its CPU affinity.
class eal {
public:
    /// Starts a worker lcore on each of `worker_cpus`, which may repeat, unless `user_args` name their own lcores.
    /// Throws with the cause and the command that mends it.
    eal(const config::settings& settings, const std::vector<unsigned>& worker_cpus,
        const std::vector<std::string>& user_args);
    /// Waits for the jobs, so they must have been told to end.
    ~eal();

    /// At least 1.
    [[nodiscard]] std::size_t workers() const;

    /// The CPU that a worker runs on; the first, if the user gave it several.
    [[nodiscard]] unsigned cpu_of(std::size_t worker) const;

    /// Runs `job` on an idle worker.
    void launch(std::size_t worker, std::function<void()> job);

    /// Sleeps until every job has ended, then rethrows the first exception among them.
    void wait();

private:
    struct state;
    std::unique_ptr<state> state_;
};

}  // namespace flowcensus::dpdk
