#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "probe/inference/gap_prior.hpp"
#include "probe/inference/inference_state.hpp"
#include "probe/inference/kind.hpp"
#include "probe/packet/segment.hpp"

namespace flowcensus::inference {

class gap_model;

/// Reads a file written by `flowcensus train`, or gives the built-in model for an empty path.
/// Throws text::usage_error if the file is missing or damaged.
std::shared_ptr<const gap_model> load_model(const std::string& path);

/// Turns the headers of a flow's successive samples into the number of packets between them.
class inferrer {
public:
    /// `p_p` is 0 when only SYNs and FINs are seen. Only kind::model reads `model`, and takes the built-in one for
    /// null. Does not allocate.
    inferrer(kind how, double p_p, std::shared_ptr<const gap_model> model);

    /// The state of a flow's first sample, which need not be a SYN.
    [[nodiscard]] inference_state begin(const packet::tcp_fields& first, bool ipv6) const noexcept;

    /// The packets to add to the flow's size, `next` included: 0 for a late packet that was already counted.
    std::uint32_t advance(inference_state& flow, const packet::tcp_fields& next, const context& known) const noexcept;

private:
    kind how_;
    gap_prior prior_;
    std::shared_ptr<const gap_model> model_;
};

}  // namespace flowcensus::inference
