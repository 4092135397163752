#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>

#include "bins/counters.hpp"

namespace flowcensus::pipeline {

/// Figures that one thread keeps up to date for others to glance at. The writer never waits. A reader gets each
/// 8-byte field whole, but perhaps not all from the same moment.
template <class Figures>
class alignas(64) published {
public:
    void write(const Figures& figures) {
        const auto plain = std::bit_cast<words>(figures);
        for (std::size_t i = 0; i < plain.size(); ++i) {
            shared_[i].store(plain[i], std::memory_order_relaxed);
        }
    }

    [[nodiscard]] Figures read() const {
        words plain{};
        for (std::size_t i = 0; i < plain.size(); ++i) {
            plain[i] = shared_[i].load(std::memory_order_relaxed);
        }
        return std::bit_cast<Figures>(plain);
    }

private:
    using words = std::array<std::uint64_t, sizeof(Figures) / sizeof(std::uint64_t)>;
    std::array<std::atomic<std::uint64_t>, std::tuple_size_v<words>> shared_{};
};

/// What running totals have gained since `mark`, which then moves up to them.
inline bins::counters gain_since(bins::counters& mark, const bins::counters& totals) {
    bins::counters gain;
    for (const bins::counter_field& field : bins::counter_fields) {
        gain.*field.member = totals.*field.member - mark.*field.member;
    }
    mark = totals;
    return gain;
}

}  // namespace flowcensus::pipeline
