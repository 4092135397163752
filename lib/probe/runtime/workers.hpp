#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <mutex>
#include <optional>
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

/// Runs members until their stages finish: each on an EAL lcore, or on a plain thread where there is no EAL.
class workers {
public:
    /// `on_end` is called, from an lcore, when the last worker ends or one fails.
    workers(dpdk::eal* environment, std::vector<worker> members, std::function<void()> on_end);
    workers(const workers&) = delete;
    workers& operator=(const workers&) = delete;
    /// Abandons what is unfinished.
    ~workers();

    [[nodiscard]] bool ended() const { return working_.load() == 0 || abandoned_.load(); }

    /// Waits for the members, and rethrows the first failure.
    void finish();

private:
    void work(const worker& own) noexcept;
    void poll_until_finished(const worker& own) const;
    void join();

    dpdk::eal* environment_;
    std::vector<worker> members_;
    std::function<void()> on_end_;
    std::vector<std::thread> threads_;
    std::atomic<std::size_t> working_;
    std::atomic<bool> abandoned_{false};
    std::mutex failure_lock_;
    std::exception_ptr failure_;
};

}  // namespace flowcensus::runtime
