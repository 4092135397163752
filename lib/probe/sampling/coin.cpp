#include "probe/sampling/coin.hpp"

#include <algorithm>
#include <cmath>

namespace flowcensus::sampling {

coin::coin(double heads, random_stream random)
    : random_(random), heads_are_rare_(heads <= 0.5), log_common_(std::log1p(-std::min(heads, 1 - heads))) {
    constexpr std::uint64_t cell_width = std::uint64_t{1} << (64 - guide_bits);
    for (std::size_t cell = 0; cell < guide_.size(); ++cell) {
        const std::uint64_t skip = skip_for(cell * cell_width);
        const bool settled = skip < undecided && skip == skip_for(cell * cell_width + (cell_width - 1));
        guide_[cell] = settled ? static_cast<std::uint16_t>(skip) : undecided;
    }
    refill();
    until_rare_ = next_skip();
}

std::uint64_t coin::skip_for(std::uint64_t uniform) const {
    constexpr double never = 0x1p62;
    if (log_common_ == 0) {
        return static_cast<std::uint64_t>(never);
    }
    const double above_zero = static_cast<double>((uniform >> 11U) + 1) * 0x1p-53;
    return static_cast<std::uint64_t>(std::min(std::log(above_zero) / log_common_, never));
}

void coin::refill() {
    random_stream random = random_;
    for (std::uint64_t& skip : skips_) {
        const std::uint64_t uniform = random.next();
        const std::uint16_t guided = guide_[uniform >> (64 - guide_bits)];
        skip = guided != undecided ? guided : skip_for(uniform);
    }
    random_ = random;
    used_ = 0;
}

}  // namespace flowcensus::sampling
