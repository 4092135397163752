#pragma once

#include <fmt/core.h>

#include <cmath>
#include <string>

namespace flowcensus::report {

/// 10^`log10_value` to `digits` significant digits, even where a double cannot hold it.
inline std::string magnitude(double log10_value, int digits = 3) {
    if (!std::isfinite(log10_value) || std::abs(log10_value) < 300) {
        return fmt::format("{:.{}g}", std::pow(10.0, log10_value), digits);
    }
    // Rounding can carry the mantissa to 10.
    const double exponent = std::floor(log10_value - std::log10(1 - 0.5 * std::pow(10.0, -digits)));
    return fmt::format("{:.{}f}e{:+.0f}", std::pow(10.0, log10_value - exponent), digits - 1, exponent);
}

}  // namespace flowcensus::report
