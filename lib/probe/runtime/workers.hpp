#pragma once

#include <atomic>
#include <exception>
#include <latch>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <thread>
#include <vector>

#include "probe/input/dpdk/eal.hpp"
#include "probe/pipeline/stage.hpp"

namespace flowcensus::runtime {

/// The stages that one lcore polls in turn.
struct worker {
    std::vector<pipeline::stage*> stages;
    std::string name;
    std::optional<unsigned> cpu;  ///< Where a plain thread is pinned. EAL places its lcores itself.
    bool spins = false;           ///< It has a CPU to itself and a NIC behind it, so it never sleeps.
};

/// Runs workers until their stages finish: each on an EAL lcore, or on a plain thread where there is no EAL.
class workers {
public:
    workers(dpdk::eal* environment, std::vector<worker> planned);
    /// Abandons what is unfinished.
    ~workers();

    /// Returns once every worker is polling.
    void await_start() const { starting_.wait(); }

    /// Waits for every worker, and rethrows the first failure.
    void finish(const std::stop_token& abandon);

private:
    void work(const worker& self) noexcept;
    void poll_until_finished(const worker& self) const;
    void join();

    dpdk::eal* environment_;
    std::vector<worker> workers_;
    std::vector<std::thread> threads_;
    std::latch starting_;
    std::atomic<bool> abandoned_{false};
    std::mutex failure_lock_;
    std::exception_ptr failure_;
};

}  // namespace flowcensus::runtime
