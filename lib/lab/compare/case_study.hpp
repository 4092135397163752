#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "analysis/estimate/estimate.hpp"
#include "analysis/theory/normalise.hpp"

/// How close each method came to a known distribution, over repeated runs on the same packets.
namespace flowcensus::compare {

/// Where a flow's packets between two samples come from. `held` is `inferred`, with the held flows beside it.
enum class packet_counts : std::uint8_t { not_used, inferred, exact, held };

/// What a run cost, for each packet offered, and what it caught.
struct run_cost {
    double ppr = 0;
    double esr = 0;
    double sram_accesses = 0;
    double dram_accesses = 0;
    double sampled_flows = 0;
    double held_accesses = 0;  ///< Apart from the budget.
};

struct method_accuracy {
    /// Set where some run could not be inverted from this size on. All the figures then take those sizes as one.
    std::optional<std::uint64_t> hopeless_from;
    double ccdf_gap = 0;          ///< The largest gap between an estimated CCDF and the truth: the mean over runs.
    double ccdf_gap_of_mean = 0;  ///< The same for the mean of the estimates, in which bias outlasts noise.
    double wmre = 0;        ///< Sum |estimate - truth| / sum (estimate + truth) / 2 over sizes: the mean over runs.
    double mean_error = 0;  ///< Of the mean size, as a share of it: the root mean square over runs.
    std::optional<double> tail_error;  ///< The same for the CCDF at case_study::tail_size, unless that is hopeless.
    std::vector<double> mean_ccdf;     ///< At case_study::sizes, as far as hopeless_from.
    std::vector<double> first_ccdf;    ///< The same from one run.

    std::vector<double> stddev;            ///< Of each share to variance_sizes, over runs; empty with only one.
    std::optional<double> variance_ratio;  ///< The sum of the variances over the sum of their bounds.
};

/// Calling every share of the CCDF one half does better than this.
inline constexpr double hopeless_gap = 0.5;

struct method_result {
    bins::method id;
    packet_counts counts = packet_counts::not_used;
    std::optional<bins::rates> rates;                   ///< None where the budget is infeasible.
    std::vector<analysis::signed_log> variance_bounds;  ///< From sampling_variance_bound(), where there are rates.
    run_cost cost;                                      ///< The mean over runs.
    unsigned runs = 0;                                  ///< Those that gave an estimate.
    std::optional<method_accuracy> accuracy;            ///< None where infeasible, or where most runs gave no estimate.
    std::string why_not;                                ///< Why `accuracy` is missing, hopeless or partial.
};

struct case_study {
    std::vector<std::string> captures;
    analysis::packet_budget budget;
    unsigned repeats = 0;
    std::uint64_t seed = 0;
    std::string inference;
    analysis::estimator estimator = analysis::estimator::mle;
    std::uint64_t flows = 0;
    std::uint64_t packets = 0;  ///< In those flows.
    double mean_size = 0;
    std::vector<std::uint64_t> sizes;  ///< Where CCDFs are reported.
    std::vector<double> true_ccdf;
    std::uint64_t tail_size = 1;  ///< The largest of `sizes` that a thousandth of the flows, and at least ten, reach.
    std::vector<method_result> methods;
    std::vector<std::string> warnings;
};

inline constexpr std::size_t variance_sizes = 20;

/// Each small size, then about 16 a decade, all of which an estimate with this W reports.
std::vector<std::uint64_t> reported_sizes(std::uint64_t largest, std::uint64_t max_size);

/// The bound on the variance of each share to variance_sizes, over runs on the same `flows` flows. They are not drawn
/// again, so it is lower than the Cramér-Rao bound by theta (1 - theta) / N.
std::vector<analysis::signed_log> sampling_variance_bound(const analysis::method_model& model,
                                                          const analysis::distribution& truth, std::uint64_t flows);

/// Gathers one method's estimates of `truth`, which must outlive it.
class accuracy_tally {
public:
    accuracy_tally(const analysis::distribution& truth, std::vector<std::uint64_t> sizes, std::uint64_t tail_size);

    /// `estimate` has a distribution.
    void add(const analysis::size_estimate& estimate);

    [[nodiscard]] unsigned runs() const { return static_cast<unsigned>(runs_.size()); }

    /// Needs one run or more, and the method's sampling_variance_bound().
    [[nodiscard]] method_accuracy result(std::span<const analysis::signed_log> bounds) const;

private:
    void add_errors(method_accuracy& accuracy) const;
    void add_variances(method_accuracy& accuracy, std::span<const analysis::signed_log> bounds) const;

    const analysis::distribution& truth_;
    std::vector<std::uint64_t> sizes_;
    std::uint64_t tail_size_;
    double mean_squares_ = 0;  ///< Of the relative errors.
    double tail_squares_ = 0;
    std::vector<std::vector<analysis::share_row>> runs_;
    std::uint64_t limit_ = analysis::largest_flow;  ///< No run lumps sizes below this.
    std::uint64_t single_sizes_ = variance_sizes;
};

}  // namespace flowcensus::compare
