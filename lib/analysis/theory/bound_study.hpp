#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/theory/bound.hpp"
#include "analysis/theory/normalise.hpp"

/// The Cramér-Rao bounds of several methods on one distribution.
namespace flowcensus::analysis {

inline constexpr std::size_t max_bound_size = 10'000;
inline constexpr std::size_t max_matrix_size = 200;

struct bound_request {
    std::vector<bins::method> methods;
    given_rates rates;
    std::optional<packet_budget> budget;  ///< With it, `rates` holds at most one rate, for methods that take both.
    std::optional<std::size_t> max_size;  ///< W. By default the largest flow, or 1000 if that is over max_bound_size.
    double flows = 1;
    std::optional<double> target_stddev;
    bool matrices = false;
};

/// What sequence numbers add to the same samples.
struct seq_gain {
    bins::method without;
    double packet_gain;                     ///< Packets known for each one sampled. It cannot pass 1 / p_p.
    std::vector<double> log10_stddev_gain;  ///< For each size, the bound without them over the bound with them.
    std::optional<double> size_for_half;    ///< About the flow size that gets half of the largest packet gain...
    std::optional<double> size_for_90;      ///< ...and 90% of it. For methods that select by SYN.
};

struct method_matrices {
    log_matrix sampling;
    log_matrix inverse;
    log_matrix fisher;
};

struct method_bound {
    bins::method id;
    bins::rates rates;
    double ppr;
    double esr;
    std::vector<double> log10_stddev;  ///< For each size; minus infinity where the bound is zero.
    std::optional<double> log10_flows_needed;
    std::optional<seq_gain> gain;
    std::optional<method_matrices> matrices;
};

struct infeasible_method {
    bins::method id;
    std::string why;
};

struct bound_study {
    bound_request request;
    std::string distribution_name;
    std::vector<double> theta;
    double mean_size;
    std::vector<method_bound> methods;
    std::vector<infeasible_method> infeasible;
    std::optional<ds_curve> curve;  ///< With a budget, when a method takes both rates.
    std::vector<std::string> warnings;
};

/// Flows above W are left out and the rest rescaled, as in the paper. Given a budget and neither rate, methods that
/// take both run at the best point of the curve. Throws text::usage_error for a request that cannot be met at all.
bound_study study_bounds(const distribution& flows, const bound_request& request);

}  // namespace flowcensus::analysis
