#pragma once

#include <cmath>
#include <cstdint>

#include "base/random.hpp"

namespace flowcensus::training {

/// The standard distributions differ between libraries, and training must give the same file everywhere.
class dice {
public:
    explicit dice(std::uint64_t seed) : state_(seed) {}

    std::uint64_t bits() { return split_mix(state_); }
    /// In [0, 1).
    double uniform() { return static_cast<double>(bits() >> 11U) * 0x1p-53; }
    bool chance(double probability) { return uniform() < probability; }
    std::uint32_t below(std::uint64_t limit) { return static_cast<std::uint32_t>(bits() % limit); }
    double log_uniform(double low, double high) { return low * std::pow(high / low, uniform()); }
    /// Trials up to the first success, where `decay` is -ln P(failure).
    std::uint32_t geometric(double decay) { return 1 + static_cast<std::uint32_t>(-std::log(1 - uniform()) / decay); }

private:
    std::uint64_t state_;
};

}  // namespace flowcensus::training
