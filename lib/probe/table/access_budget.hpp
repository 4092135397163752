#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

#include "probe/packet/burst.hpp"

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

/// One RX queue's equal share of the modelled memory, as a server with a short queue. The table takes each RX queue's
/// samples in long runs, so one clock could not serve them all.
class access_budget {
public:
    access_budget(const memory_model& model, std::size_t sharers) : model_(model), share_(1 / double(sharers)) {}

    /// Whether a sample that arrives at `time` can be served. Time steps back only when the clock does.
    bool admits(microtime time) {
        const std::chrono::microseconds passed(std::max<microtime>(time - now_, 0));
        backlog_ -= std::min<decltype(backlog_)>(backlog_, passed * share_);
        now_ = time;
        return backlog_ <= longest_wait;
    }

    void charge(access_counts accesses) { backlog_ += cost_of(accesses, model_); }

private:
    /// Times are in whole microseconds, and a live burst shares one, so samples that were spaced out on the wire
    /// arrive together. The queue holds a burst of 64 at 500 ns each.
    static constexpr std::chrono::microseconds longest_wait{32};

    memory_model model_;
    double share_;
    microtime now_ = 0;
    std::chrono::duration<double> backlog_{0};
};

}  // namespace flowcensus::table
