#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include "base/random.hpp"
#include "probe/packet/decode.hpp"
#include "probe/pipeline/traffic_tally.hpp"
#include "probe/sampling/frame_mask.hpp"

namespace flowcensus::pipeline {

/// Tries a sample of a bin's UDP packets as every kind of tunnel: the first few hundred, then ever fewer. Each stands
/// for those passed over before it.
class udp_survey {
public:
    explicit udp_survey(packet::decode_options decode) : decode_(std::move(decode)) {}

    void add(const packet::burst& frames, sampling::frame_mask udp) {
        if (passed_ + sampling::frames_in(udp) < gap_) [[likely]] {
            passed_ += sampling::frames_in(udp);
            return;
        }
        sampling::for_each_frame(udp, [&](std::size_t i) {
            if (++passed_ == gap_) {
                try_one(packet::service_of(frames.frame(i), frames.link, decode_));
            }
        });
    }

    /// Ends a bin.
    udp_port_tally take() {
        tried_ = passed_ = 0;
        gap_ = 1;
        return std::exchange(tally_, {});
    }

private:
    void try_one(packet::tunnel_port found) {
        constexpr std::uint64_t tries_a_doubling = 512;
        constexpr std::uint64_t most_doublings = 14;
        (found.kind != packet::udp_tunnel::none ? tally_.tunnels : tally_.others).add(found, std::exchange(passed_, 0));
        ++tried_;
        // An even gap could keep step with the traffic.
        gap_ = 1 + mix64(tried_) % (std::uint64_t{1} << std::min(tried_ / tries_a_doubling, most_doublings));
    }

    packet::decode_options decode_;
    udp_port_tally tally_;
    std::uint64_t tried_ = 0;
    std::uint64_t passed_ = 0;
    std::uint64_t gap_ = 1;
};

}  // namespace flowcensus::pipeline
