#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <vector>

#include "analysis/pooling/measured.hpp"
#include "bins/activity.hpp"
#include "bins/bin_header.hpp"

namespace flowcensus::analysis {

/// What flows ask of a firewall, NAT or offload table in some stretch of time. NaN stands for not known.
struct flow_load {
    double covered = 0;  ///< Seconds in which any probe watched.
    measured new_per_second{NAN, NAN};
    measured concurrent_mean{NAN, NAN};  ///< Its error is that of one moment, which is an upper bound.
    measured concurrent_peak{NAN, NAN};
};

/// Whether any of the flows was open at this epoch second, or later.
bool lasts_until(const bins::activity& flows, std::int64_t second);

/// The flows that are open over time, in bounded memory apart from a few numbers for each bin.
class load_history {
public:
    /// A bin that is part of the estimate. `p_f` is that of its flows.
    void add_watch(const bins::bin_header& header, double p_f, bool has_activity);
    /// From any bin, as flows outlast theirs. Only the time between these epoch seconds will be asked about.
    void add_open(const bins::level_curve& open, std::int64_t from, std::int64_t to);
    /// Call once, after all bins.
    void finish();

    /// Of the bins that start in these epoch seconds, in which `flows` began.
    [[nodiscard]] flow_load over(std::int64_t from, std::int64_t to, measured flows) const;

private:
    struct watch {
        std::int64_t start = 0;
        std::int64_t end = 0;
        double covered = 0;
        double p_f = 1;
        bool has_activity = false;
    };
    struct exposure {
        double flow_seconds = 0;
        double peak = 0;
    };

    void add_exposure(std::int64_t from, std::int64_t to, exposure& sum) const;

    std::vector<watch> watches_;
    bins::level_tally changes_{1U << 16U};  ///< A tick is 2 seconds for a busy day, and 17 for a week.
    bins::level_curve open_;
};

/// The flows that open connections, and those that answer them.
class role_tally {
public:
    /// A bin's `flows` rows of one protocol. Those of UDP have no `roles`.
    void add(std::uint64_t flows, double p_f, bins::protocol protocol, const std::optional<bins::activity>& roles);

    /// Each connection has a client's flow, unless the link carries only the other direction. So this is the count of
    /// those, or of the servers' flows where they are clearly more. NaN if the roles were not recorded.
    [[nodiscard]] measured connections(measured flows) const;

private:
    double flows_ = 0;  ///< Each is weighted by 1/p_f.
    double variance_ = 0;
    double clients_ = 0;
    double servers_ = 0;
    bool has_tcp_ = false;
    bool complete_ = true;
};

}  // namespace flowcensus::analysis
