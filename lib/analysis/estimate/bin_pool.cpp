#include "analysis/estimate/bin_pool.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace flowcensus::analysis {
namespace {

template <typename Row>
void pool_rows(const std::vector<Row>& rows, double weight, bins::row_index& index, std::vector<pooled<Row>>& into) {
    // A week's rows outgrow the cache. In separate passes their misses overlap.
    constexpr std::size_t batch = 32;
    for (std::size_t first = 0; first < rows.size(); first += batch) {
        const std::span some = std::span(rows).subspan(first, std::min(batch, rows.size() - first));
        std::array<std::size_t, batch> places{};
        for (std::size_t i = 0; i < some.size(); ++i) {
            const pooled<Row>* found = &index.find(into, some[i].key(), {some[i], {}});
            __builtin_prefetch(&found->flows);
            places[i] = found - into.data();
        }
        for (std::size_t i = 0; i < some.size(); ++i) {
            into[places[i]].flows.add(static_cast<double>(some[i].flows), weight);
        }
    }
}

/// Lost packets would pass for shorter spans, and a mirror port's copies for longer ones.
bool has_fair_samples(const bins::bin_header& header) {
    const bins::counters& seen = header.counters;
    bins::bin_totals alone;
    alone.add(header);
    return seen.dropped_ring + seen.dropped_budget <= seen.recorded / 100 && seen.dropped_nic <= seen.packets / 100 &&
           !alone.looks_mirrored();
}

}  // namespace

void stratum::add(const bins::bin_summary& bin) {
    const double weight = 1 / bin.header.rates.p_f;
    const bins::histogram_rows& rows = bin.sizes.rows();
    flows.add(static_cast<double>(bin.sizes.flows()), weight);
    without_fin += static_cast<double>(bin.sizes.flows() - bin.sizes.flows_ending(bins::flow_end::fin)) * weight;
    pool_rows(rows.sizes, weight, size_index_, sizes);
    pool_rows(rows.audit, weight, audit_index_, audited);
    for (const bins::byte_row& row : rows.bytes) {
        pooled_bytes& sums = byte_index_.find(bytes, row.key(), {});
        sums.flows.add(static_cast<double>(row.flows), weight);
        sums.bytes += static_cast<double>(row.bytes) * weight;
        sums.last_bytes += static_cast<double>(row.last_bytes) * weight;
    }
    if (!rows.spans.empty() && has_fair_samples(bin.header)) {
        for (const bins::span_row& row : rows.spans) {
            pooled_span& sums = span_index_.find(spans, row.key(), {row.length, row.sampled});
            sums.flows.add(static_cast<double>(row.flows), weight);
            sums.drawn += static_cast<double>(row.drawn) * weight;
        }
    }
    add_census(bin);
}

void stratum::add_census(const bins::bin_summary& bin) {
    const bins::counters& seen = bin.header.counters;
    const double weight = 1 / bin.header.rates.p_f;
    // A SYN is counted in the bin of its time and a flow in the bin of its first SYN, so only this is exact.
    if (from_syn() && weight == 1 && seen.dropped_ring + seen.dropped_budget + seen.dropped_collision == 0) {
        counted_flows_ += static_cast<double>(bin.sizes.flows());
        return;
    }
    syns_ += static_cast<double>(seen.syn);
    census_flows_.add(static_cast<double>(seen.census_flows), weight);
    census_syns_.add(static_cast<double>(seen.census_syns), weight);
}

bool stratum::from_syn() const {
    return bins::traits_of(method).opens == bins::opener::selected_syn;
}

bool stratum::infers() const {
    const bins::method_traits& traits = bins::traits_of(method);
    return traits.uses_seq && (p_p < 1 || traits.follows == bins::follower::fin);
}

double stratum::flows_per_syn() const {
    return census_syns_.scaled > 0 ? std::min(1.0, census_flows_.scaled / census_syns_.scaled) : 1;
}

measured stratum::link_flows() const {
    const double ratio = flows_per_syn();
    const double scaled = syns_ * ratio;
    // Half a flow with a repeated SYN is added to each variance: seeing none in a sample does not show there are none.
    double variance = 0;
    if (census_flows_.sampled == 0) {
        variance = syns_ * syns_ / 16;  // Up to about half of a real link's SYNs are repeats.
    } else if (from_syn()) {
        variance = 0.5 * census_flows_.variance() / census_flows_.sampled;
        for (const auto& [row, sums] : sizes) {
            variance += sums.variance() * std::pow(1 - ratio * row.syns, 2);
        }
    } else {
        // The census gives only totals, so a flow's SYNs are taken to be geometric.
        const double unseen = std::max(0.0, 1 - census_syns_.sampled / std::max(1.0, syns_));
        variance = scaled * scaled * unseen * (1 - ratio + 0.5 / census_flows_.sampled) / census_flows_.sampled;
    }
    return {counted_flows_ + scaled, std::sqrt(variance)};
}

void bin_pool::add(const bins::bin_summary& bin) {
    const bins::bin_header& header = bin.header;
    stratum& alike = strata_[{header.method, header.rates.p_p, header.rates.audit}];
    alike.method = header.method;
    alike.p_p = header.rates.p_p;
    alike.audit = header.rates.audit;
    alike.add(bin);
    totals_.add(header);
    for (std::size_t end = 0; end < ends_.size(); ++end) {
        ends_[end] += static_cast<double>(bin.sizes.rows().ends[end]) / header.rates.p_f;
    }
    sampled_active_ += bin.sizes.flows_ending(bins::flow_end::active);
}

double bin_pool::share_ending(bins::flow_end end) const {
    const double all = std::accumulate(ends_.begin(), ends_.end(), 0.0);
    return all > 0 ? ends_[static_cast<std::size_t>(end)] / all : 0;
}

}  // namespace flowcensus::analysis
