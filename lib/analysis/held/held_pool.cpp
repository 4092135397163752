#include "analysis/held/held_pool.hpp"

#include <algorithm>
#include <cmath>

namespace flowcensus::analysis {

void held_terms::add(bins::row_key key, double size, double first, bins::held_level level, double weight,
                     double spread) {
    // Weights of both signs could leave a class with no mean.
    key.low = 2 * key.low + (weight < 0 ? 1 : 0);
    term& alike = index_.find(terms_, key, {bins::chance_at(level)});
    alike.weight += weight;
    alike.spread += spread;
    alike.size_sum += weight * size;
    alike.first_sum += weight * first;
}

double held_terms::typical_packet() const {
    double sizes = 0;
    double squares = 0;
    for (const term& next : terms_) {
        sizes += std::abs(next.first_sum);
        squares += std::abs(next.first_sum) * next.first();
    }
    return sizes > 0 ? std::max(1.0, squares / sizes) : 1;
}

void held_pool::add(const bins::held_rows& bin, double chance, std::uint64_t selected, double p_f) {
    const auto add_row = [](held_terms& terms, bins::row_key key, const bins::held_row& row) {
        const auto count = static_cast<double>(row.flows);
        terms.add(key, static_cast<double>(row.size) / count, static_cast<double>(row.first) / count, row.level, count);
    };
    for (const bins::held_row& row : bin.packets) {
        add_row(packets_, bins::held_packet_class(row.size / row.flows, row.level), row);
    }
    for (const bins::held_row& row : bin.bytes) {
        add_row(bytes_, bins::held_byte_class(row.size / row.flows, row.first / row.flows, row.level), row);
    }
    const double flows = 1 + static_cast<double>(selected) / p_f;
    flows_ += flows;
    squared_spacings_ += flows / (chance * chance);
    odds_ += flows * (1 - p_f) / p_f;
}

void held_pool::add_flow(const bins::held_counts& counts, double weight, double spread) {
    const bins::held_level level = counts.level;
    if (counts.packets != 0) {
        // At the chance 1, which only add_missed() gives, the first packet does not matter.
        packets_.add(bins::held_packet_class(counts.packets, level), counts.packets, 1, level, weight, spread);
    }
    if (counts.bytes != 0) {
        bytes_.add(bins::held_byte_class(counts.bytes, counts.first_bytes, level), static_cast<double>(counts.bytes),
                   counts.first_bytes, level, weight, spread);
    }
}

void held_pool::revise(const bins::held_revision& change, bins::protocol kind) {
    const double weight = 1 / bins::chance_at(change.kept);
    // A TCP flow that was admitted just before its bin was written could as well have been missed. Over the packets
    // that could have admitted it, this has the mean q^m (1 - q^m), the variance of that.
    const double missed = 1 - bins::chance_at(change.before.level);
    const double near_miss = kind == bins::protocol::tcp ? std::pow(missed, 2.0 * change.row_packets - 1) : 0;
    const double spread = weight * (weight - 1 + near_miss);
    add_flow(change.before, -weight, -spread);
    add_flow(change.after, weight, spread);
}

void held_pool::add_missed(const bins::revision& change, const bins::flow_counts& row, double chance) {
    constexpr double negligible = 1e-6;
    const double missed = std::pow(1 - chance, row.size);
    if (missed < negligible) {
        return;
    }
    const auto growth = [&](const bins::flow_counts& flow) {
        return bins::held_counts{flow.bytes - std::min(flow.bytes, row.bytes),
                                 flow.size - std::min(flow.size, row.size)};
    };
    const double weight = missed / change.p_f;
    // Twice, to cover the covariance with the rest of the same flow's term.
    const double spread = 2 * weight * weight * (1 - change.p_f);
    add_flow(growth(change.before), -weight, -spread);
    add_flow(growth(change.after), weight, spread);
}

}  // namespace flowcensus::analysis
