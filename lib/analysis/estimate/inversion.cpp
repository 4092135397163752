#include "analysis/estimate/inversion.hpp"

#include <algorithm>
#include <cmath>

namespace flowcensus::analysis {
namespace {

constexpr double negligible_weight = 1e-18;

/// The first size at which the weights of one row alone make the estimate hopeless. They grow geometrically.
std::uint64_t binomial_limit(const stratum& bins, std::uint64_t most_sizes) {
    const flow_inverter inverter(bins.method, bins.p_p);
    const double flows = std::max(bins.flows.scaled, bins.link_flows().value);
    // Each row can have a weight at each size, so this bounds time and memory whatever the file.
    constexpr std::uint64_t most_weights = 20'000'000;
    std::uint64_t limit = std::clamp<std::uint64_t>(most_weights / (bins.sizes.size() + 1), 2, most_sizes);
    for (const auto& [row, sums] : bins.sizes) {
        const double most = hopeless_error * flows / std::sqrt(std::abs(sums.squared)) + 2;
        if (row.size > 2 * limit && std::abs(inverter.weight(row, limit)) < negligible_weight) {
            continue;  // The weights rise with the size up to half the row's, so the rest are smaller still.
        }
        for (std::uint64_t size = 1; size < limit && size <= row.size; ++size) {
            if (!(std::abs(inverter.weight(row, size)) <= most)) {
                limit = size;
            }
        }
    }
    return limit;
}

/// The largest sampled size has the largest weights, and the next one up may be missing only by chance.
void allow_for_next_size(const stratum& bins, const flow_inverter& inverter, size_weights& weights) {
    std::uint32_t largest = 0;
    for (const auto& next : bins.sizes) {
        largest = std::max(largest, next.row.size);
    }
    masses points;
    inverter.weigh({std::max(largest, largest + 1), 1, false}, points);
    const double one_flow = bins.flows.squared / bins.flows.sampled;
    weights.add(points, {0, one_flow, one_flow, 0}, {});
}

/// The number of flows that the records themselves imply.
measured recorded_flows(const stratum& bins, const flow_inverter& inverter) {
    double count = 0;
    double variance = 0;
    for (const auto& [row, sums] : bins.sizes) {
        const double flows = inverter.flows(row);
        count += flows * sums.scaled;
        variance += flows * (flows * sums.squared - sums.scaled);
    }
    return {count, variance < 1e-9 * bins.flows.scaled ? 0 : std::sqrt(variance)};
}

/// The MLE of a method that misses small flows more often uses the flows that it missed, which the SYN count gives.
/// It is the regression on the error in the number of flows. For sh this is the closed form exactly: all of that
/// error goes to size 1. For ps and ps-seq it is the MLE's first-order expansion, with the same limiting variance.
void regress_on_flow_count(const stratum& bins, const flow_inverter& inverter, measured recorded,
                           size_weights& weights) {
    const measured link = bins.link_flows();
    const double link_variance = link.error * link.error;
    const double variance = recorded.error * recorded.error;
    masses slope{{1, 1}};
    size_moments moments = moments_of(slope);
    if (variance > 0) {
        slope.clear();
        moments = {};
        masses points;
        for (const auto& [row, sums] : bins.sizes) {
            const double covariance = inverter.flows(row) * sums.squared - sums.scaled;
            if (std::abs(covariance) > 1e-9 * sums.scaled) {
                inverter.weigh(row, points);
                add_scaled(slope, points, covariance / variance);
                moments.first += inverter.moments(row, points).first * covariance / variance;
            }
        }
        tidy(slope);
    }
    weights.add(slope, {link.value - recorded.value, link_variance - variance, 0, link_variance}, moments);
}

/// The variance of revisions that the rows do not hold. `weigh` gives a flow's masses, and returns their mean size.
template <typename Weigh>
void add_thinning(const stratum::thinned_map& thinned, Weigh weigh, size_weights& weights) {
    masses before;
    masses change;
    for (const auto& [sizes, revisions] : thinned) {
        const double growth = weigh(revisions.after, change) - weigh(revisions.before, before);
        merge_scaled(change, before, -1);
        weights.add(change, {.square = revisions.square}, {growth, 0});
    }
}

/// Replaces `points` by a flow's, and returns their moments. Rounding to the nearest byte keeps a size in its class.
size_moments weigh_bytes(byte_size flow, double odds, masses& points) {
    const auto [bytes, last] = flow;
    points = {{static_cast<std::uint64_t>(std::llround(bytes)), 1}};
    if (last > 0 && odds > 0) {
        points.push_back({static_cast<std::uint64_t>(std::llround(std::max(0.0, bytes - last))), -odds});
        points.front().weight += odds;
        tidy(points);
    }
    const double size = bytes + odds * last;
    return {size, size * size - odds * (1 + odds) * last * last};
}

}  // namespace

flow_inverter::flow_inverter(bins::method method, double p_p, std::uint64_t limit)
    : model_(method, {1, p_p, 0}), limit_(limit) {
    const std::uint64_t reach = model_.inverse_reach();
    for (std::uint64_t down = 0; !binomial() && down <= reach; ++down) {
        band_.push_back(model_.inverse(reach + 1 - down, reach + 1).value());
    }
}

bool flow_inverter::known_size(const bins::size_row& row) const {
    return model_.p_p() == 1 || (row.ends_on_syn && model_.family() == matrix_family::syn_to_last);
}

std::uint32_t flow_inverter::repeats(const bins::size_row& row) const {
    const bool counted = model_.family() == matrix_family::syn_and_count && row.syns > 1 && row.size > 0;
    return counted ? std::min(row.syns, row.size) - 1 : 0;
}

double flow_inverter::weight(const bins::size_row& row, std::uint64_t size) const {
    if (known_size(row)) {
        return size == row.size ? 1 : 0;
    }
    const std::uint32_t shift = repeats(row);
    return size > shift && size <= row.size ? model_.inverse(size - shift, row.size - shift).value() : 0;
}

double flow_inverter::flows(const bins::size_row& row) const {
    return model_.selects_by_syn() || known_size(row) ? 1 : model_.flow_weight(row.size).value();
}

void flow_inverter::weigh(const bins::size_row& row, masses& points) const {
    points.clear();
    if (known_size(row)) {
        points.push_back({row.size, 1});
        return;
    }
    if (!binomial()) {
        const bool whole = row.size >= band_.size();
        for (std::uint64_t size = whole ? row.size + 1 - band_.size() : 1; size <= row.size; ++size) {
            points.push_back({size, whole ? band_[row.size - size] : weight(row, size)});
        }
        return;
    }
    double rest = flows(row);
    if (row.size <= 2 * limit_ || !(std::abs(weight(row, limit_)) < negligible_weight)) {
        for (std::uint64_t size = 1; size < limit_ && size <= row.size; ++size) {
            if (const double here = weight(row, size); !(std::abs(here) < negligible_weight)) {
                points.push_back({size, here});
                rest -= here;
            }
        }
    }
    if (row.size >= limit_) {
        points.push_back({limit_, rest});
    }
}

size_moments flow_inverter::moments(const bins::size_row& row, const masses& points) const {
    if (!binomial()) {
        return moments_of(points);
    }
    const double p = model_.p_p();
    const double certain = model_.selects_by_syn() ? repeats(row) + 1 : 0;
    const double by_coin = row.size - certain;
    const double size = certain + by_coin / p;
    return {size, size * size - by_coin * (1 - p) / (p * p)};
}

term_factors selected_factors(const stratum& bins, const flow_sums& flows, estimator kind, std::uint32_t syns) {
    // What one flow adds to the divisor: itself, or its pull on the count that the SYNs give.
    const double counts = kind == estimator::unbiased ? 1 - bins.flows_per_syn() * syns : 1;
    return {flows.scaled, flows.squared, flows.scaled, flows.variance() * counts};
}

void add_selected_flows(const stratum& bins, estimator kind, size_weights& weights) {
    if (kind == estimator::unbiased) {
        const measured link = bins.link_flows();
        weights.add_flows(link.value, link.error * link.error);
    } else {
        weights.add_flows(bins.flows.scaled, bins.flows.variance());
    }
}

inversion invert_packets(const stratum& bins, estimator kind, std::uint64_t most_sizes) {
    inversion out;
    const bool binomial = flow_inverter(bins.method, bins.p_p).binomial();
    out.limit = binomial ? binomial_limit(bins, most_sizes) : every_size;
    const flow_inverter inverter(bins.method, bins.p_p, out.limit);
    const measured link = count_flows(bins);
    const measured recorded = recorded_flows(bins, inverter);
    if (!bins.from_syn() && recorded.value - link.value > 4 * std::hypot(link.error, recorded.error) + 0.5) {
        out.flows_without_syn = recorded.value - link.value;
    }
    // The records count the flows better than the SYNs do at p_p = 1, and where some of the flows have no SYN.
    const bool by_records =
        bins.from_syn() ? kind != estimator::unbiased : bins.p_p == 1 || out.flows_without_syn > 0 || !bins.has_census;
    masses points;
    for (const auto& [row, sums] : bins.sizes) {
        inverter.weigh(row, points);
        term_factors factors = selected_factors(bins, sums, kind, row.syns);
        if (!bins.from_syn()) {
            factors.cross = by_records ? inverter.flows(row) * sums.squared - sums.scaled : 0;
        }
        out.weights.add(points, factors, inverter.moments(row, points));
    }
    const auto weigh = [&](const bins::flow_rows& flow, masses& into) {
        inverter.weigh(flow.size, into);
        return inverter.moments(flow.size, into).first;
    };
    add_thinning(bins.thinned_sizes, weigh, out.weights);
    if (binomial && !bins.sizes.empty()) {
        allow_for_next_size(bins, inverter, out.weights);
    }
    const measured divisor = by_records ? recorded : link;
    out.weights.add_flows(divisor.value, divisor.error * divisor.error);
    out.sums_to_one = by_records;
    if (!by_records && kind != estimator::unbiased && (!binomial || recorded.error < hopeless_error * link.value)) {
        regress_on_flow_count(bins, inverter, recorded, out.weights);
        out.sums_to_one = true;
    }
    return out;
}

measured count_flows(const stratum& bins) {
    return bins.has_census || bins.from_syn() ? bins.link_flows() : recorded_flows(bins, {bins.method, bins.p_p});
}

bool measures_bytes(const stratum& bins) {
    return bins.from_syn() || bins.p_p == 1;
}

inversion invert_bytes(const stratum& bins, estimator kind) {
    inversion out;
    const double odds = (1 - bins.p_p) / bins.p_p;
    const estimator divisor = bins.from_syn() ? kind : estimator::mle;
    masses points;
    // A row's mean stands for its flows, though not exactly for those that thinned revisions took from it.
    double misplaced = -bins.overcounted.bytes - odds * bins.overcounted.last_bytes;
    for (const pooled_bytes& row : bins.bytes) {
        const size_moments moments = weigh_bytes(row.mean(), odds, points);
        term_factors factors = selected_factors(bins, row.flows, estimator::mle, 1);
        factors.cross = divisor == estimator::unbiased && bins.has_census ? 0 : factors.cross;
        out.weights.add(points, factors, moments);
        misplaced += (row.weight - row.flows.scaled) * moments.first;
    }
    out.weights.add({}, {.total = 1}, {misplaced, 0});
    const auto weigh = [&](const bins::flow_rows& flow, masses& into) {
        return weigh_bytes({static_cast<double>(flow.bytes.bytes), static_cast<double>(flow.bytes.last_bytes)}, odds,
                           into)
            .first;
    };
    add_thinning(bins.thinned_bytes, weigh, out.weights);
    add_selected_flows(bins, divisor, out.weights);
    out.sums_to_one = divisor != estimator::unbiased;
    return out;
}

}  // namespace flowcensus::analysis
