#pragma once

#include <array>
#include <optional>

#include "bins/method.hpp"
#include "probe/sampling/classification.hpp"
#include "probe/sampling/coin.hpp"
#include "probe/sampling/sample.hpp"

namespace flowcensus::sampling {

/// What becomes of a burst's TCP packets: each is in one of the first three sets.
struct choice {
    frame_mask forward = 0;
    frame_mask unselected = 0;
    frame_mask unsampled = 0;
    frame_mask processed = 0;  ///< Those that the paper's packet processing rate counts.
};

/// Gives sample::marks() for the frames of a burst.
struct marker {
    frame_mask sampled;     ///< By the current generation...
    unsigned mark;          ///< ...which has this bit.
    std::uint64_t earlier;  ///< A bit for each other generation in use.
    const std::array<frame_mask, generation_count>& sampled_by;

    [[nodiscard]] std::uint8_t of(std::size_t frame) const {
        std::uint64_t marks = mark & -(sampled >> frame & 1U);
        for_each_frame(earlier, [&](std::size_t g) { marks |= (sampled_by[g] >> frame & 1U) << g; });
        return static_cast<std::uint8_t>(marks);
    }
};

struct sampler_options {
    bins::method method = bins::method::ds;
    bool prefilter = true;
    bool passes_ends = false;  ///< Every FIN and RST of a selected flow is forwarded, sampled or not.
    std::uint64_t seed = 0;
    unsigned instance = 0;  ///< Samplers with the same seed and instance toss the same coins.
};

/// A method's decisions, a burst at a time. The method only picks which masks are combined, so all run at one speed.
class sampler {
public:
    explicit sampler(const sampler_options& options);

    /// Starts a bin, whose flows are sampled at `in_force` until a bin older than `followed_until` starts.
    /// `age` counts bins; `generation` counts changes of rates. Flows that began in generation `oldest_carried` or
    /// later go on being sampled after that.
    void start_bin(std::uint64_t age, std::uint64_t followed_until, unsigned generation, const bins::rates& in_force,
                   unsigned oldest_carried);

    /// The highest hashes that any open bin selects.
    [[nodiscard]] thresholds highest() const { return highest_; }

    /// Until the next bin: the table has lowered p_f and wants no flow above `wanted`.
    void narrow(thresholds wanted) {
        highest_ = {std::min(highest_.tcp, wanted.tcp), std::min(highest_.udp, wanted.udp)};
    }

    /// Decides on the packets `tcp`, which lie among `count` frames from `first`. Every frame uses up a toss, so
    /// the prefilter changes no packet's toss.
    choice choose(const classification& found, frame_mask tcp, std::size_t first, std::size_t count);

    /// For the latest choice.
    [[nodiscard]] marker marks() const { return {sampled_[current_], 1U << current_, earlier_, sampled_}; }

private:
    struct generation_state {
        unsigned number;
        bins::rates in_force;
        coin tosses;
        std::uint64_t followed_until = 0;
    };

    frame_mask sample_with(coin& tosses, const classification& found, std::size_t first, std::size_t count) const;
    [[nodiscard]] frame_mask counted_among(const classification& found, frame_mask frames) const;

    bins::method_traits traits_;
    sampler_options options_;
    flow_hash hash_;

    thresholds highest_;
    std::optional<hash_value> counted_threshold_;
    unsigned current_ = 0;
    std::uint64_t earlier_ = 0;  ///< A bit for each other generation in use.
    std::array<frame_mask, generation_count> sampled_{};
    std::array<std::optional<generation_state>, generation_count> generations_;
};

}  // namespace flowcensus::sampling
