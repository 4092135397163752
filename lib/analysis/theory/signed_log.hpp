#pragma once

#include <cmath>
#include <limits>
#include <utility>

namespace flowcensus::analysis {

/// A real number held as its sign and the logarithm of its size: inverse matrices reach p^-W, far past a double.
struct signed_log {
    static constexpr double log_of_zero = -std::numeric_limits<double>::infinity();

    double log = log_of_zero;  ///< Natural.
    bool negative = false;

    static signed_log of(double value) { return {std::log(std::abs(value)), value < 0}; }

    [[nodiscard]] bool zero() const { return log == log_of_zero; }

    /// Infinite or zero where a double cannot hold it.
    [[nodiscard]] double value() const { return negative ? -std::exp(log) : std::exp(log); }

    friend signed_log operator-(signed_log a) { return {a.log, !a.negative}; }
    friend signed_log operator*(signed_log a, signed_log b) { return {a.log + b.log, a.negative != b.negative}; }
    friend signed_log operator/(signed_log a, signed_log b) { return {a.log - b.log, a.negative != b.negative}; }
    friend signed_log operator-(signed_log a, signed_log b) { return a + -b; }

    friend signed_log operator+(signed_log a, signed_log b) {
        if (a.log < b.log) {
            std::swap(a, b);
        }
        constexpr double below_rounding = -40;
        if (b.zero() || b.log - a.log < below_rounding) {
            return a;
        }
        const double gap = b.log - a.log;
        return {a.log + (a.negative == b.negative ? std::log1p(std::exp(gap)) : std::log(-std::expm1(gap))),
                a.negative};
    }

    signed_log& operator+=(signed_log more) { return *this = *this + more; }
};

}  // namespace flowcensus::analysis
