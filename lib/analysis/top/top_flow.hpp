#pragma once

#include <string>

#include "analysis/pooling/measured.hpp"
#include "bins/bin_header.hpp"
#include "bins/flow_record.hpp"
#include "bins/held.hpp"

namespace flowcensus::analysis {

/// One flow, with what it sent while the link was watched.
struct top_flow {
    bins::protocol protocol = bins::protocol::tcp;
    flow_key key{};
    microtime first = 0;  ///< These two are of the packets that were counted.
    microtime last = 0;
    measured packets;
    measured bytes;
    bool start_seen = false;

    [[nodiscard]] std::string src() const;
    [[nodiscard]] std::string dst() const;
};

/// A selected flow, with the packets that its method passed over at either end.
top_flow sized_flow(const bins::flow_record& flow, const bins::bin_header& sampled_by);

/// A held flow, with the packets that are to be expected before its admission.
top_flow sized_flow(const bins::held_record& flow);

}  // namespace flowcensus::analysis
