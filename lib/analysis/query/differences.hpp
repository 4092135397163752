#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "analysis/estimate/estimate.hpp"

namespace flowcensus::analysis {

enum class compared_figure : std::uint8_t { flow_rate, mean_size, quantile, theta, ccdf, group_share, group_mean };
inline constexpr auto compared_figure_names = std::to_array<std::string_view>(
    {"new_flows_per_second", "mean_size", "quantile", "theta", "ccdf", "flow_share", "group_mean_size"});

/// One figure of two estimates.
struct difference {
    compared_figure figure = compared_figure::mean_size;
    measured now;
    measured against;
    /// `now` less `against`. Its error is of sampling, and of the chance by which a link's flows vary from one period
    /// to the next, so it is not 0 even for exact counts.
    measured change;
    bool marked = false;

    double level = 0;        ///< Of a quantile.
    std::uint64_t from = 0;  ///< Of a bucket.
    std::uint64_t to = 0;
    std::string key;  ///< Of a group.
};

/// Gathers the differences between two independent estimates, and marks those that chance does not explain.
class difference_list {
public:
    /// The seconds are those during which the flows arrived.
    void add_flow_rates(measured now, double now_seconds, measured against, double against_seconds);
    /// The mean, the quantiles and each bucket. The two have one unit.
    void add_distributions(const size_estimate& now, const size_estimate& against);
    /// A group's share of all flows, and its mean.
    void add_group(const std::string& key, const size_estimate& now, const size_estimate& against,
                   std::array<measured, 2> shares, std::array<const size_estimate*, 2> wholes);

    /// If the two estimates are of like traffic, the chance that anything is marked is under 5%.
    [[nodiscard]] std::vector<difference> marked() const;

private:
    std::vector<difference> all_;
    double row_scale_ = 1;
};

}  // namespace flowcensus::analysis
