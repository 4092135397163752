#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <optional>

#include "probe/pipeline/bin_id.hpp"

namespace flowcensus::pipeline {

/// The system's time, as the monotonic clock plus an offset, so that all RX stages agree on when it has stepped;
/// and how much of that time the input was blind.
class live_clock {
public:
    live_clock() { offsets_[0] = system_offset(); }

    [[nodiscard]] moment now() const {
        const std::uint32_t era = era_.load(std::memory_order_acquire);  // Pairs with the store in follow().
        return {era, micros(std::chrono::steady_clock::now()) + offset_in(era)};
    }

    /// Starts a new era if the system's clock has stepped, and returns the step. One thread calls it, now and then.
    std::optional<std::chrono::microseconds> follow(microtime offset = system_offset()) {
        const std::uint32_t era = era_.load(std::memory_order_relaxed);
        const std::chrono::microseconds step(offset - offset_in(era));
        if (abs(step) < smallest_step) {
            return std::nullopt;
        }
        offsets_[(era + 1) % offsets_.size()].store(offset, std::memory_order_relaxed);
        era_.store(era + 1, std::memory_order_release);
        return step;
    }

    /// Says whether the input is now without an interface or a link. The thread that calls follow() calls it.
    void set_blind(bool blind, microtime steady = micros(std::chrono::steady_clock::now())) {
        const microtime total = blind_by(steady);
        blind_.store(blind ? total - steady - 1 : total, std::memory_order_relaxed);
    }

    /// All the time that the input was blind up to a recent moment.
    [[nodiscard]] microtime blind_until(moment recent) const { return blind_by(recent.time - offset_in(recent.era)); }

    static microtime system_offset() {
        // A thread that loses its CPU between two readings would see a step that never was.
        for (;;) {
            const microtime before = micros(std::chrono::steady_clock::now());
            const microtime system = micros(std::chrono::system_clock::now());
            if (micros(std::chrono::steady_clock::now()) - before < 1000) {
                return system - before;
            }
        }
    }

private:
    /// NTP slews both clocks alike, so only a step moves the offset. A smaller one is not worth cutting a bin for.
    static constexpr std::chrono::milliseconds smallest_step{250};

    template <class Clock>
    static microtime micros(std::chrono::time_point<Clock> time) {
        return std::chrono::duration_cast<std::chrono::microseconds>(time.time_since_epoch()).count();
    }

    [[nodiscard]] microtime offset_in(std::uint32_t era) const {
        return offsets_[era % offsets_.size()].load(std::memory_order_relaxed);
    }

    [[nodiscard]] microtime blind_by(microtime steady) const {
        const microtime stored = blind_.load(std::memory_order_relaxed);
        return stored >= 0 ? stored : stored + 1 + steady;
    }

    /// One word, so that it is read whole: the total, or while it grows, the total less the monotonic time, less 1.
    std::atomic<microtime> blind_{0};
    std::atomic<std::uint32_t> era_{0};
    std::array<std::atomic<microtime>, 16> offsets_{};
};

}  // namespace flowcensus::pipeline
