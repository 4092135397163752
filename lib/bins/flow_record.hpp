#pragma once

#include <cstdint>

#include "base/flow_key.hpp"
#include "base/microtime.hpp"

namespace flowcensus::bins {

/// Why a flow's record stops where it does.
enum class flow_end : std::uint8_t {
    fin,     ///< A FIN was sampled.
    rst,     ///< A RST was sampled, and no FIN.
    reused,  ///< Neither was, and a new flow took its addresses and ports.
    idle,    ///< No end was sampled, and it had gone quiet when its bin was written.
    active,  ///< No end was sampled, and it was still sending when its bin was written: it may be cut short.
};

/// Whether a flow is in the histogram's table of spans, by which the estimator calibrates the model's sizes.
enum class span_kind : std::uint8_t {
    none,     ///< Its bin has no such table.
    certain,  ///< The headers settled every gap between its samples.
    drawn,    ///< The model drew at least one.
};

enum class protocol : std::uint8_t { tcp, udp };

/// Which side of its connection sent a flow: the client's starts with a SYN, and the server's with a SYN-ACK.
enum class flow_role : std::uint8_t { unknown, client, server };

/// What the estimators need of one flow. Counts of packets stop at 2^32 - 1.
/// In a UDP flow every packet is a sample, `bytes` is the sum of the payloads, and `last_bytes` and `syns` are 0.
struct flow_counts {
    std::uint64_t bytes;       ///< TCP payload from the first sample to the end of the furthest, by sequence numbers.
    std::uint32_t last_bytes;  ///< How many of `bytes` the last sample itself carried.
    std::uint32_t packets;     ///< Packets sampled.
    std::uint32_t size;        ///< Packets up to the last sample, inferred where the method uses sequence numbers.
    std::uint32_t exact;       ///< For an audit flow, all its packets; otherwise 0.
    std::uint32_t exact_to_last;  ///< For an audit flow, the true value of `size`.
    std::uint32_t syns;           ///< SYN packets among those sampled.
    flow_end end;
    bool ends_on_syn;  ///< The last sample was a SYN.
    span_kind span;

    friend bool operator==(const flow_counts&, const flow_counts&) = default;
};

/// One measured flow: a row of a flow file.
struct flow_record : flow_counts {
    bins::protocol protocol;
    flow_role role;
    flow_key key;
    microtime first;  ///< Time of the first sample.
    microtime last;   ///< Time of the last sample.
};

}  // namespace flowcensus::bins
