#pragma once

#include <array>
#include <cstdint>
#include <memory>

#include "bins/flow_record.hpp"
#include "bins/method.hpp"
#include "probe/inference/inferrer.hpp"
#include "probe/table/access_budget.hpp"

namespace flowcensus::table {

/// Names a bin while the table holds its records, from 1.
using bin_place = std::uint16_t;

inline constexpr std::array protocols{bins::protocol::tcp, bins::protocol::udp};

template <class Value>
struct per_protocol {
    std::array<Value, protocols.size()> values{};

    Value& operator[](bins::protocol which) { return values[static_cast<std::size_t>(which)]; }
    const Value& operator[](bins::protocol which) const { return values[static_cast<std::size_t>(which)]; }
};

struct table_options {
    std::size_t capacity = 1'000'000;
    unsigned places = 1;  ///< Bins that hold records at once, open or closed.
    bins::method method = bins::method::ds;
    inference::kind inference = inference::kind::unit;
    std::shared_ptr<const inference::gap_model> model;
    std::uint64_t seed = 0;
    memory_model memory;
    bool resident = false;  ///< Take the memory that every flow needs at the start, to spare page faults.
    bool infers = false;    ///< Lay the records out for a run that starts with sizes being inferred.
    bool prefilter = true;  ///< Only the packets of selected flows arrive.
    microtime carry = 0;    ///< The silence that ends a carried TCP flow; 0 carries none, of either protocol.
    microtime linger = micros_per_second;            ///< The silence that ends one after its FIN or RST.
    microtime udp_timeout = 60 * micros_per_second;  ///< The silence that ends any UDP flow.
};

}  // namespace flowcensus::table
