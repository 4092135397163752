#include "analysis/pooling/bin_pool.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace flowcensus::analysis {
namespace {

void add_held(const bin_part& part, double chance, const later_news& news, held_pool& into) {
    const bool tcp = part.protocol == bins::protocol::tcp;
    into.add(part.held.rows(), chance, part.sizes.flows(), part.rates.p_f);
    for (const bins::held_revision& change : tcp ? news.held : news.udp_held) {
        into.revise(change, part.protocol);
    }
    const bins::revision* first = nullptr;  // Of the flow whose revisions these are.
    for (const bins::revision& change : news.revisions) {
        if (tcp && change.protocol == part.protocol) {
            first = first != nullptr && first->flow == change.flow ? first : &change;
            into.add_missed(change, first->before, chance);
        }
    }
}

}  // namespace

std::vector<bin_part> parts_of(const bins::bin_summary& bin, flow_scope scope) {
    const bins::bin_header& header = bin.header;
    std::vector<bin_part> parts;
    if (scope.has(bins::protocol::tcp)) {
        parts.push_back({header, bins::protocol::tcp, header.method, header.rates, bin.sizes, bin.held});
    }
    if (scope.has(bins::protocol::udp) && header.udp) {
        parts.push_back(
            {header, bins::protocol::udp, bins::method::fs, {header.udp->p_f}, bin.udp_sizes, bin.udp_held});
    }
    return parts;
}

void bin_pool::add(const bins::bin_summary& bin, const later_news& news) {
    totals_.add(bin.header);
    for (const bin_part& part : parts_of(bin, scope_)) {
        add_part(part, news);
    }
    for (const bins::protocol protocol : {bins::protocol::tcp, bins::protocol::udp}) {
        if (scope_.has(protocol)) {
            link_.add(bin, protocol, news);
        }
    }
    for (const bins::revision& change : news.ignored) {
        if (scope_.has(change.protocol)) {
            link_.ignore(change);
        }
    }
}

void bin_pool::add_part(const bin_part& part, const later_news& news) {
    const double chance = bins::held_chance(part.header, part.protocol);
    stratum& alike = strata_[{part.protocol, part.method, part.rates.p_p, part.rates.audit, chance > 0}];
    alike.method = part.method;
    alike.p_p = part.rates.p_p;
    alike.audit = part.rates.audit;
    alike.has_census = scope_.has_census(part.protocol);
    alike.add(part);
    if (chance > 0) {
        add_held(part, chance, news, alike.held ? *alike.held : alike.held.emplace());
    }
    for (std::size_t end = 0; end < ends_.size(); ++end) {
        ends_[end] += static_cast<double>(part.sizes.rows().ends[end]) / part.rates.p_f;
    }
    if (!part.header.carry || part.header.carry->idle_seconds == 0) {
        sampled_cut_ += part.sizes.flows_ending(bins::flow_end::active);
    }
    for (const bins::revision& change : news.revisions) {
        if (change.protocol != part.protocol) {
            continue;
        }
        if (alike.revise(part, change)) {
            ends_[static_cast<std::size_t>(change.before.end)] -= 1 / change.p_f;
            ends_[static_cast<std::size_t>(change.after.end)] += 1 / change.p_f;
        } else {
            ++refused_revisions_;
        }
    }
}

double bin_pool::share_ending(bins::flow_end end) const {
    const double all = std::accumulate(ends_.begin(), ends_.end(), 0.0);
    const double some = ends_[static_cast<std::size_t>(end)];
    return some > 1e-12 * all ? std::min(1.0, some / all) : 0;
}

double bin_pool::selection_noise() const {
    double packets = 0;
    double variance = 0;
    for (const auto& [key, alike] : strata_) {
        for (const auto& [row, sums] : alike.sizes) {
            packets += sums.scaled * row.size;
            variance += sums.variance() * row.size * row.size;
        }
        for (const auto& [sizes, thinned] : alike.thinned_sizes) {
            variance +=
                thinned.square * std::pow(static_cast<double>(thinned.after.size.size) - thinned.before.size.size, 2);
        }
    }
    return packets > 0 ? std::max(0.0, variance) / (packets * packets) : 0;
}

}  // namespace flowcensus::analysis
