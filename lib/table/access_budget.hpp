#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

#include "packet/burst.hpp"

namespace flowcensus::table {

/// The memories of the router that the table stands for.
struct memory_model {
    std::uint64_t sram_bytes = 2ULL << 20U;
    std::chrono::duration<double> sram_access{5e-9};
    std::chrono::duration<double> dram_access{100e-9};
    bool enforce = false;
};

struct access_counts {
    std::uint64_t sram = 0;
    std::uint64_t dram = 0;

    friend access_counts operator-(access_counts a, access_counts b) { return {a.sram - b.sram, a.dram - b.dram}; }
};

inline std::chrono::duration<double> cost_of(access_counts accesses, const memory_model& model) {
    return double(accesses.sram) * model.sram_access + double(accesses.dram) * model.dram_access;
}

/// The modelled memory as a server with a short queue.
class access_budget {
public:
    explicit access_budget(const memory_model& model) : model_(model) {}

    /// Whether a sample that arrives at `time` can be served, given the table's accesses so far.
    bool admits(packet::microtime time, access_counts so_far) {
        backlog_ += cost_of(so_far - charged_, model_);
        charged_ = so_far;
        if (time > now_) {
            backlog_ -= std::min<decltype(backlog_)>(backlog_, std::chrono::microseconds(time - now_));
            now_ = time;
        }
        return backlog_ <= longest_wait;
    }

    /// The clock may have stepped back.
    void restart_clock() { now_ = 0; }

private:
    /// Times are in whole microseconds, and a live burst shares one, so samples that were spaced out on the wire
    /// arrive together. The queue holds a burst of 64 at 500 ns each.
    static constexpr std::chrono::microseconds longest_wait{32};

    memory_model model_;
    access_counts charged_;
    packet::microtime now_ = 0;
    std::chrono::duration<double> backlog_{0};
};

}  // namespace flowcensus::table
