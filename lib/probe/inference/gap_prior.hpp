#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace flowcensus::inference {

/// What the sampler alone says of a gap, the packets from one sample to the next: P(g) = p_p q^(g-1).
struct gap_prior {
    static constexpr std::uint32_t longest_ever = 1U << 24U;

    /// `p_p` is 0 when only SYNs and FINs are seen, and every gap is then as likely as any other.
    explicit gap_prior(double p_p)
        : decay(static_cast<float>(-std::log1p(-std::min(p_p, 1 - 1e-9)))),
          usual(within(8, 2, p_p)),
          longest(within(40, 64, p_p)) {}

    float decay;            ///< -ln q.
    std::uint32_t usual;    ///< Exceeded by under one gap in 3,000.
    std::uint32_t longest;  ///< Never exceeded by chance, even where the tap loses a few packets.

private:
    static std::uint32_t within(double means, double slack, double p_p) {
        return p_p > 0 ? static_cast<std::uint32_t>(std::min<double>(slack + means / p_p, longest_ever)) : longest_ever;
    }
};

}  // namespace flowcensus::inference
