#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "probe/sampling/sample.hpp"

namespace flowcensus::pipeline {

/// The rates of each bin. One thread changes them and any number of RX stages read them, without locks, and all
/// agree on the bin at which a change takes effect.
class rate_schedule {
public:
    rate_schedule(const bins::rates& first, unsigned follow) : follow_(follow) { entries_[0].rates = first; }

    /// Applies `next` from the first bin that no stage has entered. Returns false, to be tried again later, while
    /// so many earlier changes are still being followed that no generation is free.
    bool change(const bins::rates& next) {
        std::uint64_t state = state_.load(std::memory_order_acquire);
        const unsigned generation = latest_ + 1;
        do {
            const std::uint64_t from = (state >> 8U) + 1;
            if (generation >= sampling::generation_count &&
                entry_of(generation - sampling::generation_count + 1).from + follow_ >= from) {
                return false;
            }
            entry_of(generation) = {from, next};
        } while (
            !state_.compare_exchange_weak(state, (state & ~0xffULL) | (generation & 0xffU), std::memory_order_acq_rel));
        latest_ = generation;
        return true;
    }

    /// Notes that a stage at `generation` enters the bin `ordinal`, and returns the generation of that bin.
    unsigned enter(std::uint64_t ordinal, unsigned generation) {
        std::uint64_t state = state_.load(std::memory_order_acquire);  // Pairs with the exchange in change().
        while ((state >> 8U) < ordinal &&
               !state_.compare_exchange_weak(state, ordinal << 8U | (state & 0xffU), std::memory_order_acq_rel)) {
        }
        while ((generation & 0xffU) != (state & 0xffU) && entry_of(generation + 1).from <= ordinal) {
            ++generation;
        }
        return generation;
    }

    [[nodiscard]] bins::rates rates_of(unsigned generation) const { return entries_[generation & 0xffU].rates; }

private:
    struct entry {
        std::uint64_t from = 0;
        bins::rates rates;
    };
    entry& entry_of(unsigned generation) { return entries_[generation & 0xffU]; }

    unsigned follow_;
    unsigned latest_ = 0;
    std::array<entry, 256> entries_{};
    /// The highest ordinal entered, then the low byte of the latest generation: one word, so they change together.
    std::atomic<std::uint64_t> state_{0};
};

}  // namespace flowcensus::pipeline
