#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "analysis/distribution/distribution.hpp"
#include "analysis/pooling/bin_pool.hpp"
#include "base/random.hpp"

namespace flowcensus::tests {

struct link_settings {
    bins::rates rates{0.01, 1, 0};
    unsigned bins = 1;
    unsigned unheld_bins = 0;  ///< So many of them have no held flows.
    unsigned queues = 1;
    double hold = 16384;
    double early_share = 0;     ///< Of all flows. They began before the capture, and only take room in the held table.
    double long_share = 0;      ///< Of flows that have sent only a tenth of their packets when their bin is written.
    bins::held_level kept = 0;  ///< Of the chance that a full table keeps such a flow, if it is small.
};

/// Selects and holds flows as the probe does, a flow at a time, so that hundreds of seeds take seconds.
/// Each flow has a SYN, and then packets of one size.
class simulated_link {
public:
    simulated_link(const analysis::distribution& sizes, std::size_t flows, std::uint64_t most_packets,
                   link_settings settings)
        : settings_(settings) {
        random_stream random(1);
        for (std::size_t i = 0; i < flows; ++i) {
            const auto packets = static_cast<std::uint32_t>(std::min(sizes.draw(random.next()), most_packets));
            const std::uint32_t payload = random.chance(0.3) ? 0 : random.chance(0.5) ? 1448 : random.below(1448);
            flows_.push_back({packets, payload, random.chance(settings.long_share) ? 1 + packets / 10 : packets});
        }
        // The lowest level at which the flows of five bins fit.
        const double share = std::min(1.0, 5.0 / settings.bins) / settings.queues / (1 - settings.early_share);
        const auto held = [&] {
            double sum = 0;
            for (const flow& next : flows_) {
                sum -= std::expm1(next.early * std::log1p(-bins::chance_at(level_)));
            }
            return sum * share;
        };
        while (held() > settings.hold * 15 / 16) {
            ++level_;
        }
    }

    [[nodiscard]] std::vector<std::uint64_t> sizes(bool in_bytes) const {
        std::vector<std::uint64_t> all;
        for (const flow& next : flows_) {
            all.push_back(in_bytes ? std::uint64_t{next.payload} * (next.packets - 1) : next.packets);
        }
        return all;
    }

    [[nodiscard]] analysis::bin_pool measure(std::uint64_t seed) const {
        random_stream random(seed, purpose::holding);
        analysis::bin_pool pool;
        for (unsigned b = 0; b < settings_.bins; ++b) {
            bins::bin_summary bin{{.sequence = b, .rates = settings_.rates}};
            analysis::later_news news;
            // Queues that share the flows end up a level apart.
            const unsigned levels = std::min(settings_.queues, 2U);
            if (b >= settings_.unheld_bins) {
                bin.header.held = {(bins::chance_at(level_) + bins::chance_at(level_ + levels - 1)) / 2};
            }
            for (std::size_t i = b; i < flows_.size(); i += settings_.bins) {
                ++bin.header.counters.syn;
                bin.header.counters.tcp += flows_[i].packets;
                if (random.chance(settings_.rates.p_f)) {
                    select(flows_[i], i, random, bin, news);
                }
                if (bin.header.held) {
                    hold(flows_[i], static_cast<bins::held_level>(level_ + random.below(levels)), random, bin, news);
                }
            }
            pool.add(bin, news);
        }
        return pool;
    }

private:
    struct flow {
        std::uint32_t packets;
        std::uint32_t payload;
        std::uint32_t early;  ///< Packets until its bin is written.
    };

    /// The first `packets` of a flow. Where packets are passed over, a third of the sizes are inferred 10% too low.
    bins::flow_counts counts_of(const flow& whole, std::uint32_t packets, bool audited, random_stream& random) const {
        const double p_p = settings_.rates.p_p;
        const std::uint32_t unseen = p_p < 1 ? random.geometric(-std::log1p(-p_p)) - 1 : 0;
        const std::uint32_t last = packets - std::min(unseen, packets - 1);
        return {.bytes = std::uint64_t{whole.payload} * (last - 1),
                .last_bytes = last > 1 ? whole.payload : 0,
                .packets = 1,
                .size = p_p < 1 && whole.payload % 3 == 1 ? last - last / 10 : last,
                .exact = audited ? packets : 0,
                .exact_to_last = audited ? last : 0,
                .syns = 1,
                .ends_on_syn = last == 1};
    }

    void select(const flow& whole, std::uint64_t number, random_stream& random, bins::bin_summary& bin,
                analysis::later_news& news) const {
        const bool audited = random.chance(settings_.rates.audit);
        const bins::flow_counts row = counts_of(whole, whole.early, audited, random);
        bin.sizes.add(row);
        bins::counters& counted = bin.header.counters;
        counted.census_flows = counted.census_syns = ++counted.flows;
        if (whole.early != whole.packets) {
            const double p_f = settings_.rates.p_f;
            news.revisions.push_back({bin.header.sequence, 0, number, bin.header.sequence, p_f, p_f,
                                      bins::protocol::tcp, row, counts_of(whole, whole.packets, audited, random)});
        }
    }

    void hold(const flow& whole, bins::held_level level, random_stream& random, bins::bin_summary& bin,
              analysis::later_news& news) const {
        const std::uint32_t admitted = random.geometric(decays_[level]);
        if (admitted > whole.early) {
            return;
        }
        const auto counts = [&](std::uint32_t packets) {
            return bins::held_counts{std::uint64_t{whole.payload} * (packets + 1 - std::max(admitted, 2U)),
                                     packets + 1 - admitted, admitted > 1 ? whole.payload : 0, level};
        };
        const bins::held_counts row = counts(whole.early);
        bin.held.add({.change = {.after = row}, .start_seen = true});
        const bins::held_level kept = row.packets < 16 ? settings_.kept : 0;
        if (whole.early != whole.packets && random.chance(bins::chance_at(kept))) {
            news.held.push_back({bin.header.sequence, 0, row, counts(whole.packets), row.packets, kept});
        }
    }

    link_settings settings_;
    std::vector<flow> flows_;
    bins::held_level level_ = 16;
    std::vector<double> decays_ = [] {
        std::vector<double> all;
        for (unsigned level = 0; level <= bins::last_held_level; ++level) {
            all.push_back(-std::log1p(-bins::chance_at(level)));
        }
        return all;
    }();
};

}  // namespace flowcensus::tests
