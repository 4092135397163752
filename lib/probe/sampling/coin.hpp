#pragma once

#include <array>
#include <cstdint>

#include "base/random.hpp"
#include "probe/sampling/frame_mask.hpp"

namespace flowcensus::sampling {

/// An independent toss for each packet. It draws the geometric number of packets to pass over, so the work is done
/// once a sample, not once a packet; above one half it draws the runs of samples instead. The tosses do not depend
/// on how the packets are cut into bursts.
class coin {
public:
    coin(double heads, random_stream random);

    /// The next `count` tosses, at most 64, with heads as set bits.
    frame_mask toss(std::size_t count) {
        frame_mask rare = 0;
        std::uint64_t until = until_rare_;
        while (until < count) {
            rare |= only_frame(until);
            until += 1 + next_skip();
        }
        until_rare_ = until - count;
        return heads_are_rare_ ? rare : ~rare & first_frames(count);
    }

private:
    static constexpr unsigned guide_bits = 12;
    static constexpr std::uint16_t undecided = 0xffff;

    std::uint64_t next_skip() {
        if (used_ == skips_.size()) [[unlikely]] {
            refill();
        }
        return skips_[used_++];
    }
    void refill();
    [[nodiscard]] std::uint64_t skip_for(std::uint64_t uniform) const;

    random_stream random_;
    bool heads_are_rare_;
    double log_common_;  ///< The logarithm of the commoner side's chance.
    std::uint64_t until_rare_ = 0;
    std::size_t used_ = 0;
    std::array<std::uint64_t, 128> skips_{};
    /// The skip for each value of a uniform number's leading bits, where they settle it; it saves most logarithms.
    std::array<std::uint16_t, 1U << guide_bits> guide_{};
};

}  // namespace flowcensus::sampling
