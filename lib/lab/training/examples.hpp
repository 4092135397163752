#pragma once

#include <cstdint>
#include <vector>

#include "base/random.hpp"
#include "lab/training/flows.hpp"
#include "probe/inference/evidence.hpp"

namespace flowcensus::training {

/// An uncertain gap as the appliance would meet it, with the true answer.
struct example {
    inference::evidence seen;
    inference::gap_prior prior;
    std::uint32_t gap;
};

/// Samples flows again and again, each time at a random p_p, as the appliance would.
class example_stream {
public:
    /// A group is drawn in proportion to the square root of its flows, so that one large capture does not drown the
    /// rest. `augmented` passes each flow through augment().
    example_stream(std::vector<flow_group> groups, bool augmented, std::uint64_t seed);

    /// Replaces `batch` with about `count` examples in random order; with fewer if the flows have few uncertain gaps.
    void fill(std::vector<example>& batch, std::size_t count);

private:
    const whole_flow& pick();
    void sample(const whole_flow& flow, double p_p, std::vector<example>& batch);

    std::vector<flow_group> groups_;
    std::vector<double> running_weights_;
    bool augmented_;
    random_stream random_;
    whole_flow scratch_;
};

}  // namespace flowcensus::training
