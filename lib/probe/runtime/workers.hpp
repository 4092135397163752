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

namespace flowcensus::pipeline {

/// The stages that one lcore polls in turn.
struct shift {
    std::vector<stage*> stages;
    std::string name;
    std::optional<unsigned> cpu;  ///< Where a plain thread is pinned. EAL places its lcores itself.
    bool spins = false;           ///< It has a CPU to itself and a NIC behind it, so it never sleeps.
};

/// Runs shifts until their stages finish: each on an EAL lcore, or on a plain thread where there is no EAL.
class crew {
public:
    /// `on_end` is called, from an lcore, when the last shift ends or one fails.
    crew(dpdk::eal* environment, std::vector<shift> shifts, std::function<void()> on_end);
    crew(const crew&) = delete;
    crew& operator=(const crew&) = delete;
    /// Abandons what is unfinished.
    ~crew();

    [[nodiscard]] bool ended() const { return working_.load() == 0 || abandoned_.load(); }

    /// Waits for the shifts, and rethrows the first failure.
    void finish();

private:
    void work(const shift& own) noexcept;
    void poll_until_finished(const shift& own) const;
    void join();

    dpdk::eal* environment_;
    std::vector<shift> shifts_;
    std::function<void()> on_end_;
    std::vector<std::thread> threads_;
    std::atomic<std::size_t> working_;
    std::atomic<bool> abandoned_{false};
    std::mutex failure_lock_;
    std::exception_ptr failure_;
};

}  // namespace flowcensus::pipeline
