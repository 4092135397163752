#include "analysis/pooling/stratum.hpp"

#include <algorithm>
#include <cmath>

#include "bins/bin_warnings.hpp"

namespace flowcensus::analysis {
namespace {

/// A flow is revised when it doubles, so only a forged chain is longer.
constexpr std::size_t longest_chain = 128;

template <typename Row>
void pool_rows(const std::vector<Row>& rows, double weight, bins::row_index& index, std::vector<pooled<Row>>& into) {
    if (into.empty()) {
        into.reserve(2 * rows.size());
    }
    // Every bin lists its rows in one order, so the next is often the pooled row after the last, with no search.
    std::size_t next = 0;
    for (const Row& row : rows) {
        const bool follows = next < into.size() && into[next].row.key() == row.key();
        pooled<Row>& alike = follows ? into[next] : index.find(into, row.key(), {row, {}});
        alike.flows.add(static_cast<double>(row.flows), weight);
        next = &alike - into.data() + 1;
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

byte_size byte_size_of(const bins::byte_row& row, double weight = 1) {
    return {static_cast<double>(row.bytes) * weight, static_cast<double>(row.last_bytes) * weight};
}

void add_bytes(byte_size& total, const bins::byte_row& row, double weight) {
    const byte_size more = byte_size_of(row, weight);
    total = {total.bytes + more.bytes, total.last_bytes + more.last_bytes};
}

/// A row that its last flow has left is exactly empty, whatever the rounding.
void shift(flow_sums& sums, flow_sums by) {
    sums = {sums.sampled + by.sampled, sums.scaled + by.scaled, sums.squared + by.squared};
    if (sums.sampled == 0 && std::abs(sums.scaled / by.scaled) + std::abs(sums.squared / by.squared) < 1e-9) {
        sums = {};
    }
}

/// Sizes with rows of their own in a report stay apart. Larger ones fall into classes, which bounds the memory.
std::uint64_t size_class(std::uint64_t size) {
    return size < 1024 ? size : bins::byte_class_start(size);
}

std::uint64_t class_of_change(std::uint64_t from, std::uint64_t to) {
    return bins::byte_class_start(std::max(from, to) - std::min(from, to));
}

}  // namespace

void stratum::add(const bin_part& bin) {
    const double weight = 1 / bin.rates.p_f;
    const bins::histogram_rows& rows = bin.sizes.rows();
    flows.add(static_cast<double>(bin.sizes.flows()), weight);
    without_fin += static_cast<double>(bin.sizes.flows() - bin.sizes.flows_ending(bins::flow_end::fin)) * weight;
    pool_rows(rows.sizes, weight, size_index_, sizes);
    pool_rows(rows.audit, weight, audit_index_, audited);
    for (const bins::byte_row& row : rows.bytes) {
        pooled_bytes& alike = byte_index_.find(bytes, row.key(), {});
        alike.flows.add(static_cast<double>(row.flows), weight);
        alike.weight += static_cast<double>(row.flows) * weight;
        add_bytes(alike.sums, row, weight);
    }
    if (!rows.spans.empty() && has_fair_samples(bin.header)) {
        for (const bins::span_row& row : rows.spans) {
            add_span(row, weight, 1);
        }
    }
    add_census(bin);
}

void stratum::add_span(const bins::span_row& row, double weight, double sign) {
    pooled_span& sums = span_index_.find(spans, row.key(), {row.length, row.sampled});
    sums.flows.add(sign * static_cast<double>(row.flows), weight);
    sums.drawn += sign * static_cast<double>(row.drawn) * weight;
}

// A flow that had the values f_0, ..., f_n at the weights w_i = 1/p_i adds X = Sum a_i f_i to the estimate, where
// a_n = w_n and a_i = w_i - w_(i+1). Its variance needs X^2 = w_0 Sum a_i f_i^2 - Sum_(i<j) a_i a_j (f_j - f_i)^2.
// So a revision moves w_n and w_0 w_n from one row to another, and only a fall in p adds pairs.
bool stratum::revise(const bin_part& own, const bins::revision& change) {
    const bins::flow_rows before = bins::rows_of(change.before);
    const bins::flow_rows after = bins::rows_of(change.after);
    if (size_index_.find(sizes, before.size.key(), {before.size, {}}).flows.sampled < 1 ||
        byte_index_.find(bytes, before.bytes.key(), {}).flows.sampled < 1 ||
        (before.audit && audit_index_.find(audited, before.audit->key(), {*before.audit, {}}).flows.sampled < 1)) {
        return false;
    }
    const double was = 1 / change.p_before;
    const double is = 1 / change.p_f;
    const double square = is / own.rates.p_f;
    place(before, {-1, -is, -square}, -was);
    place(after, {1, is, square}, is);
    if (change.previous == change.bin) {
        left_behind_.clear();
    }
    for (const auto& [earlier, rise] : left_behind_) {
        note_thinning(earlier, before, -rise * is);
        note_thinning(earlier, after, rise * is);
    }
    if (is > was) {
        note_thinning(before, after, (is - was) * is);
        thinned_flows.add(1, is);
        add_bytes(overcounted, before.bytes, is - was);
        if (left_behind_.size() < longest_chain) {
            left_behind_.emplace_back(before, is - was);
        }
    }
    without_fin +=
        is * ((change.before.end == bins::flow_end::fin ? 1 : 0) - (change.after.end == bins::flow_end::fin ? 1 : 0));
    // Calibration needs weights that are never negative, and a shed flow's last span is evidence as good as any.
    if ((before.span || after.span) && has_fair_samples(own.header)) {
        if (before.span &&
            span_index_.find(spans, before.span->key(), {before.span->length, before.span->sampled}).flows.sampled >=
                1) {
            add_span(*before.span, 1 / own.rates.p_f, -1);
        }
        if (after.span) {
            add_span(*after.span, 1 / own.rates.p_f, 1);
        }
    }
    return true;
}

void stratum::place(const bins::flow_rows& flow, flow_sums change, double weight) {
    shift(size_index_.find(sizes, flow.size.key(), {flow.size, {}}).flows, change);
    if (flow.audit) {
        shift(audit_index_.find(audited, flow.audit->key(), {*flow.audit, {}}).flows, change);
    }
    pooled_bytes& alike = byte_index_.find(bytes, flow.bytes.key(), {});
    shift(alike.flows, change);
    alike.weight += weight;
    add_bytes(alike.sums, flow.bytes, weight);
    if (alike.flows.sampled == 0) {
        alike = {.flows = alike.flows, .departed = byte_size_of(flow.bytes)};
    }
}

void stratum::note_thinning(const bins::flow_rows& before, const bins::flow_rows& after, double square) {
    const auto exact = [](const bins::flow_rows& flow) { return flow.audit ? size_class(flow.audit->exact) : 0; };
    const auto note = [&](thinned_map& into, const thinned_map::key_type& key) {
        into.try_emplace(key, thinned_revisions{before, after}).first->second.square += square;
    };
    note(thinned_sizes,
         {size_class(before.size.size), size_class(after.size.size), class_of_change(before.size.size, after.size.size),
          exact(before), exact(after), (before.size.ends_on_syn ? 1U : 0U) + (after.size.ends_on_syn ? 2U : 0U)});
    const bins::row_key from = before.bytes.key();
    const bins::row_key to = after.bytes.key();
    note(thinned_bytes, {from.high, from.low, to.high, to.low, class_of_change(before.bytes.bytes, after.bytes.bytes)});
}

void stratum::add_census(const bin_part& bin) {
    const bins::counters& seen = bin.header.counters;
    const double weight = 1 / bin.rates.p_f;
    if (!has_census) {
        census_flows_.add(static_cast<double>(bin.sizes.flows()), weight);
        return;
    }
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
    if (!has_census) {
        return 0;
    }
    return census_syns_.scaled > 0 ? std::min(1.0, census_flows_.scaled / census_syns_.scaled) : 1;
}

measured stratum::link_flows() const {
    if (!has_census) {
        return {census_flows_.scaled, std::sqrt(census_flows_.variance())};
    }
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
    return {counted_flows_ + scaled, std::sqrt(std::max(0.0, variance))};
}

}  // namespace flowcensus::analysis
