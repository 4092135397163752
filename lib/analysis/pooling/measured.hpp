#pragma once

namespace flowcensus::analysis {

/// Standard errors on each side of a 95% interval, which is what a person is shown.
inline constexpr double z_95 = 1.96;

/// The error describes the flows that crossed the link, so it is 0 when everything was sampled.
struct measured {
    double value = 0;
    double error = 0;  ///< One standard error.
};

}  // namespace flowcensus::analysis
