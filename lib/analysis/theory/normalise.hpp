#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "analysis/theory/method_model.hpp"

/// Rates at which different methods cost the same.
namespace flowcensus::analysis {

enum class cost_kind : std::uint8_t { ppr, esr };

/// In the order of `cost_kind`.
inline constexpr std::array<std::string_view, 2> cost_kind_names{"ppr", "esr"};

struct packet_budget {
    cost_kind kind = cost_kind::esr;
    double rate = 1;
};

struct given_rates {
    std::optional<double> p_f;
    std::optional<double> p_p;
};

struct operating_point {
    std::optional<bins::rates> rates;  ///< In force.
    std::string why_not;               ///< Without rates: the cause and the cure.
};

constexpr bool takes_both_rates(bins::method id) {
    return bins::traits_of(id).takes_p_f && bins::traits_of(id).takes_p_p;
}

/// Throws text::usage_error if `given` has a rate that a budget leaves none of `methods` free to take.
void check_given_rates(std::span<const bins::method> methods, given_rates given);

/// The rates at which `id` costs `budget`. A method that takes both keeps the one in `fixed`, which must hold just one.
operating_point normalise(bins::method id, const distribution& flows, packet_budget budget, given_rates fixed = {});

/// A point of Dual Sampling's curve of equal cost, with its bounds for one flow.
struct curve_point {
    bins::rates rates;
    signed_log total_variance;  ///< Summed over all sizes.
    signed_log size_1_variance;
};

struct ds_curve {
    std::vector<curve_point> points;  ///< By rising p_p.
    curve_point best;                 ///< The least total variance.
    curve_point best_for_size_1;      ///< Size 1 alone can do better with more flows and fewer of their packets.
};

/// The feasible part of the curve, with bounds on sizes 1 to `sizes`.
ds_curve trace_ds_curve(const distribution& flows, std::size_t sizes, packet_budget budget);

}  // namespace flowcensus::analysis
