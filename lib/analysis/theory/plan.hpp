#pragma once

#include <chrono>
#include <cstdint>
#include <string_view>

#include "bins/method.hpp"

namespace flowcensus::analysis {

/// A link, and the memory that measures it. All but `audit` are positive.
struct plan_inputs {
    double link_rate = 0;                         ///< Bits a second.
    std::chrono::duration<double> access_time{};  ///< Of one table lookup or update.
    double table_size = 0;                        ///< Flow records.
    double active_flows = 0;  ///< Flows that would hold a record at once at p_f = 1, those still followed included.
    double min_packet = 40;   ///< Bytes.
    double audit = 0;         ///< Every packet of this share of the selected flows goes to the table.
};

/// What keeps a rate from being higher.
enum class rate_limit : std::uint8_t { none, table_size, access_time, audit };

std::string_view name_of(rate_limit limit);

struct planned_rates {
    bins::rates rates;
    rate_limit p_f_limit = rate_limit::none;
    rate_limit p_p_limit = rate_limit::none;
};

/// The highest Dual Sampling rates that the table can hold and serve when the link is full of the smallest packets.
/// Both are above 0: where audit flows would take over half of the accesses, p_f is lowered.
planned_rates plan_rates(const plan_inputs& given);

}  // namespace flowcensus::analysis
