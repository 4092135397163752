#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace flowcensus::analysis {

/// No distribution has a larger flow, as records count packets in 32 bits.
inline constexpr std::uint64_t largest_flow = 0xFFFF'FFFF;

/// Flows of `first` to `last` packets, both included, spread evenly over those sizes.
struct size_range {
    std::uint64_t first;
    std::uint64_t last;
    double weight;  ///< A count or a share.
};

/// A distribution of flow sizes, in packets.
class distribution {
public:
    /// `ranges` rise and do not overlap, and their weights have a positive, finite sum.
    distribution(std::vector<size_range> ranges, std::string name);

    /// `weights[k - 1]` is the count or share of flows with k packets.
    static distribution of_weights(std::span<const double> weights, std::string name);

    /// The size that 64 uniform random bits stand for, such as one result of std::mt19937_64. It uses integers alone,
    /// so a seed gives the same sizes everywhere.
    [[nodiscard]] std::uint64_t draw(std::uint64_t random_bits) const;

    /// The shares of all flows that have 1 to `max_size` packets. They sum to 1 - ccdf(max_size + 1).
    [[nodiscard]] std::vector<double> theta(std::size_t max_size) const;

    /// The share of flows with `size` packets or more.
    [[nodiscard]] double ccdf(std::uint64_t size) const;

    [[nodiscard]] double mean() const;
    [[nodiscard]] std::uint64_t largest() const { return ranges_.back().last; }

    /// The ranges that hold flows. Their weights sum to 1.
    [[nodiscard]] const std::vector<size_range>& ranges() const { return ranges_; }

    /// As the user gave it, so it is untrusted text.
    [[nodiscard]] const std::string& name() const { return name_; }

private:
    std::vector<size_range> ranges_;
    std::vector<double> tails_;          ///< The share in each range and those after it.
    std::vector<std::uint64_t> starts_;  ///< The least random bits that draw from each range.
    std::string name_;
};

/// The forms that parse_distribution() reads, for --help.
inline constexpr const char* distribution_forms =
    "pareto:ALPHA[,MAX], geometric:MEAN[,MAX], exponential:RATE,MAX, fixed:SIZE, uniform:MIN,MAX, "
    "list:SHARE,SHARE,... or a histogram file";

/// Reads a SPEC. `what` names the option, and opens the text::usage_error that a bad SPEC or file throws.
///
///   pareto:ALPHA[,MAX]    the share with k packets or more falls as k^-ALPHA; no flow is over MAX (default 1e6)
///   geometric:MEAN[,MAX]  theta_k falls by 1 - 1/MEAN a size
///   exponential:RATE,MAX  theta_k is proportional to exp(-RATE k) up to MAX
///   fixed:SIZE, uniform:MIN,MAX
///   list:A,B,C or A,B,C   the shares or counts of sizes 1, 2, 3
///   file:PATH or PATH     a histogram: see histogram_file.hpp
distribution parse_distribution(std::string_view spec, std::string_view what);

/// Shares or counts of sizes 1, 2, 3..., split at semicolons if there are any, or else at commas or spaces.
std::vector<double> parse_shares(std::string_view typed, std::string_view what);

}  // namespace flowcensus::analysis
