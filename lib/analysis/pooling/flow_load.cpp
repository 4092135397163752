#include "analysis/pooling/flow_load.hpp"

#include <algorithm>

namespace flowcensus::analysis {

bool lasts_until(const bins::activity& flows, std::int64_t second) {
    return std::ranges::any_of(flows.open, [&](const bins::level_curve& open) {
        return !open.levels.empty() && open.time_of(open.levels.back()) / micros_per_second >= second;
    });
}

void load_history::add_open(const bins::level_curve& open, std::int64_t from, std::int64_t to) {
    const auto micros = [](std::int64_t second) {
        return std::clamp<std::int64_t>(second, 0, 1LL << 42U) * micros_per_second;
    };
    // Changes at other times would cost detail.
    bins::level_curve within;
    within.levels.reserve(open.levels.size());
    for (const bins::flow_level& level : open.levels) {
        within.levels.push_back({std::clamp(open.time_of(level), micros(from - 1), micros(to + 1)), level.flows});
    }
    changes_.add(within);
}

void load_history::add_watch(const bins::bin_header& header, double p_f, bool has_activity) {
    // A bin of a whole input has its start rounded down.
    const std::int64_t seconds = header.seconds != 0 ? header.seconds : std::llround(std::ceil(header.covered)) + 1;
    watches_.push_back({header.start, header.start + seconds, header.covered, p_f, has_activity});
}

void load_history::finish() {
    std::ranges::sort(watches_, {}, &watch::start);
    open_ = changes_.curve();
}

void load_history::add_exposure(std::int64_t from, std::int64_t to, exposure& sum) const {
    const auto seconds_at = [&](const bins::flow_level& level) {
        return static_cast<double>(open_.time_of(level)) / micros_per_second;
    };
    auto next = std::ranges::upper_bound(open_.levels, static_cast<double>(from), {}, seconds_at);
    double flows = next == open_.levels.begin() ? 0 : std::prev(next)->flows;
    for (auto at = static_cast<double>(from);; flows = next++->flows) {
        const bool last = next == open_.levels.end() || seconds_at(*next) >= static_cast<double>(to);
        const double until = last ? static_cast<double>(to) : seconds_at(*next);
        sum.flow_seconds += flows * (until - at);
        sum.peak = std::max(sum.peak, flows);
        at = until;
        if (last) {
            return;
        }
    }
}

flow_load load_history::over(std::int64_t from, std::int64_t to, measured flows) const {
    flow_load load;
    exposure sum;
    double p_f = 1;
    bool has_activity = true;
    // Bins of several probes can watch the same time, which counts once.
    std::int64_t summed_to = from;
    double covered_to = 0;
    for (auto bin = std::ranges::lower_bound(watches_, from, {}, &watch::start);
         bin != watches_.end() && bin->start < to; ++bin) {
        const auto start = static_cast<double>(bin->start - from);
        load.covered += std::max(0.0, bin->covered - std::max(0.0, covered_to - start));
        covered_to = std::max(covered_to, start + bin->covered);
        if (bin->end > summed_to) {
            add_exposure(std::max(bin->start, summed_to), bin->end, sum);
            summed_to = bin->end;
        }
        p_f = std::min(p_f, bin->p_f);
        has_activity = has_activity && bin->has_activity;
    }
    const auto counted = [&](double open) { return measured{open, std::sqrt(open * (1 / p_f - 1))}; };
    if (load.covered > 0) {
        load.new_per_second = {flows.value / load.covered, flows.error / load.covered};
    }
    if (load.covered > 0 && has_activity) {
        load.concurrent_mean = counted(std::clamp(sum.flow_seconds / load.covered, 0.0, sum.peak));
        load.concurrent_peak = counted(sum.peak);
    }
    return load;
}

void role_tally::add(std::uint64_t flows, double p_f, bins::protocol protocol,
                     const std::optional<bins::activity>& roles) {
    flows_ += static_cast<double>(flows) / p_f;
    variance_ += static_cast<double>(flows) * (1 - p_f) / (p_f * p_f);
    if (protocol == bins::protocol::tcp) {
        const bins::activity none;
        const bins::activity& seen = roles ? *roles : none;
        has_tcp_ = true;
        complete_ = complete_ && seen.clients + seen.servers == flows;
        clients_ += static_cast<double>(seen.clients) / p_f;
        servers_ += static_cast<double>(seen.servers) / p_f;
    }
}

measured role_tally::connections(measured flows) const {
    if (!has_tcp_ || !complete_) {
        return {NAN, NAN};
    }
    if (flows_ == 0) {
        return flows;
    }
    const bool by_servers = servers_ - clients_ > 3 * std::sqrt(variance_);
    const double share = (by_servers ? servers_ : clients_) / flows_;
    const double of_share = std::sqrt(std::max(0.0, share * (1 - share)) * variance_) / flows_;
    return {share * flows.value, std::hypot(share * flows.error, of_share * flows.value)};
}

}  // namespace flowcensus::analysis
