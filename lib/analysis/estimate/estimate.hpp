#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "analysis/estimate/coverage.hpp"
#include "analysis/pooling/bin_pool.hpp"

namespace flowcensus::analysis {

enum class estimator : std::uint8_t { mle, unbiased, nonneg };
inline constexpr std::array<std::string_view, 3> estimator_names{"mle", "unbiased", "nonneg"};

enum class size_unit : std::uint8_t { packets, bytes, seconds };
inline constexpr std::array<std::string_view, 3> size_unit_names{"packets", "bytes", "seconds"};

/// The ends of a row are whole numbers, so for durations they are microseconds. Times this, they are in the unit.
constexpr double row_scale(size_unit unit) {
    return unit == size_unit::seconds ? 1e-6 : 1;
}

inline constexpr std::uint32_t largest_max_size = 100'000;

struct estimate_options {
    analysis::estimator estimator = estimator::mle;
    size_unit unit = size_unit::packets;
    std::uint32_t max_size = 1000;  ///< W, from 1 to largest_max_size.
    bool use_audit = true;          ///< Off, audit flows count as any other, and the inference bias stays in.
    bool calibrate = true;          ///< Off, the model's sizes are taken as they are where no audit corrects them.
    bool use_revisions = true;      ///< Off, flows are as their own bins have them.
    bool use_totals = true;         ///< Off, the link's count of packets never corrects the mean.
    bool use_held = true;           ///< Off, only the selected flows count.
    bool brief = false;             ///< Only coverage, flows, mean, total, quantiles and buckets: far quicker.
};

/// Flows of sizes `from` to `to`, both included.
struct share_row {
    std::uint64_t from = 0;
    std::uint64_t to = 0;
    measured theta;  ///< Their share of all flows.
    measured ccdf;   ///< The share of flows of size `from` or more.
};

struct size_quantile {
    double level = 0;
    measured size;
};

/// What the largest `flow_share` of the flows carry. They are ranked by packets for one, and by bytes for the other.
struct largest_flows {
    double flow_share = 0;
    measured min_packets;
    measured packet_share;
    measured byte_share;  ///< NaN where the method does not see a flow's first byte.
};

/// The estimate without a correction, less the estimate with it.
struct removed_bias {
    measured mean_size;
    measured ccdf;                ///< Where it is largest...
    std::uint64_t ccdf_size = 0;  ///< ...which is at this size.
};

/// What the audit flows show.
struct inference_bias {
    std::uint64_t audit_flows = 0;  ///< 0 when no correction was made.
    std::uint64_t exact_flows = 0;  ///< Those whose size was inferred without error.
    double inferred_weight = 0;     ///< The weight that the variances gave to the corrected inversion.
    removed_bias removed;
};

struct size_estimate {
    estimate_options options;
    measured flows;
    std::uint64_t sampled_flows = 0;
    measured mean_size;
    measured total;                 ///< The sum of all sizes.
    bool mean_from_totals = false;  ///< The mean is the link's packets over its flows.
    bool thin_tail = false;         ///< Few large flows were sampled, so what rests on them is rough.
    bool uses_held = false;         ///< Held flows count beside the selected ones.
    link_coverage coverage;         ///< Empty for a part of the link.

    /// False where the sampling cannot be inverted, or no flow was sampled. A warning says why, and the lists below
    /// are empty.
    bool has_distribution = false;
    std::vector<share_row> sizes;    ///< Each size from 1 to W. For bytes, each class of the histogram from 0 to W.
    std::vector<share_row> tail;     ///< The rest, in buckets that end before a power of two.
    std::vector<share_row> buckets;  ///< All sizes: 1, 2-3, 4-7...
    std::vector<size_quantile> quantiles;
    std::vector<largest_flows> largest;
    inference_bias bias;
    std::optional<removed_bias> calibration;  ///< What the counts of samples show, where there are no audit flows.
    std::vector<std::string> warnings;
};

/// Whether sizes in bytes can be estimated.
bool measures_bytes(const bin_pool& bins);

/// Pools bins of any probes, methods and rates. Given as a list, they revise each other's TCP flows.
size_estimate estimate_sizes(const bin_pool& bins, const estimate_options& options = {});
size_estimate estimate_sizes(std::span<const bins::bin_summary> bins, const estimate_options& options = {});
size_estimate estimate_sizes(std::span<const bins::bin> bins, const estimate_options& options = {});

}  // namespace flowcensus::analysis
