// Held flows through all the stages, and into the estimate.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "analysis/estimate/estimate.hpp"
#include "lab/synth/generator.hpp"
#include "probe/pipeline/offline.hpp"

namespace flowcensus::pipeline {
namespace {

/// Half of the flows are UDP, and many outlast their bins or began before the capture.
synth::recipe lasting_traffic() {
    return {.sizes = analysis::parse_distribution("pareto:0.7", "sizes"),
            .flows = 4000,
            .max_size = 5000,
            .payload = 100,
            .timing = synth::flow_timing{
                .long_share = 0.1, .long_duration = std::chrono::minutes(15), .early_share = 0.2, .udp_share = 0.5}};
}

std::vector<bins::bin> with_held(std::uint32_t hold, double p_f, std::uint64_t seed, bool udp = true) {
    config::settings settings;
    settings.sampling = {.rates = {.p_f = p_f}, .seed = seed, .hold = hold, .udp = udp};
    settings.table.size = 10'000;
    return measure(settings, *synth::generate(lasting_traffic()));
}

TEST(held_flows, change_no_selected_row_and_are_not_changed_by_udp) {
    const auto none = with_held(0, 0.1, 1);
    const auto both = with_held(64, 0.1, 1);
    const auto tcp = with_held(64, 0.1, 1, false);
    for (std::size_t i = 0; i < 10; ++i) {
        EXPECT_FALSE(none.at(i).summary.header.held);
        EXPECT_EQ(both.at(i).summary.sizes.sorted_rows(), none[i].summary.sizes.sorted_rows());
        EXPECT_EQ(both[i].summary.header.memory.dram_accesses, none[i].summary.header.memory.dram_accesses);
        EXPECT_FALSE(both[i].summary.held.rows().packets.empty());
        EXPECT_EQ(both[i].summary.held.rows(), tcp.at(i).summary.held.rows());
    }
}

TEST(held_flows, of_an_exact_bin_are_written_only_if_their_start_was_not_seen) {
    std::size_t unseen = 0;
    for (const bins::bin& bin : with_held(1000, 1, 1)) {
        EXPECT_EQ(bin.summary.held.rows(), bins::held_rows{});
        for (const bins::held_record& flow : bin.held) {
            EXPECT_TRUE(!flow.start_seen || flow.change.before.packets != 0);
            unseen += flow.start_seen ? 0 : 1;
        }
    }
    EXPECT_GT(unseen, 20U);
}

/// The table is so small that carried flows of both protocols must make way.
TEST(held_flows, give_the_packets_of_both_protocols_without_bias) {
    const synth::truth known = synth::truth_of(lasting_traffic());
    for (const auto& [protocol, truth] :
         {std::pair<analysis::protocol_choice, synth::population>{analysis::protocol_choice::tcp, known},
          {analysis::protocol_choice::udp, known.udp}}) {
        constexpr int seeds = 6;
        double score = 0;
        for (int seed = 0; seed < seeds; ++seed) {
            analysis::revision_ledger later(true);
            analysis::bin_pool pool({protocol});
            const std::vector<bins::bin> bins = with_held(200, 0.2, seed);
            std::for_each(bins.rbegin(), bins.rend(), [&](const bins::bin& bin) {
                later.add(bin.summary);
                pool.add(bin.summary, later.take(bin.summary.header));
            });
            const analysis::measured mean = analysis::estimate_sizes(pool, {.brief = true}).mean_size;
            EXPECT_LT(mean.error, 0.12 * mean.value);  // Selected flows alone leave 0.3.
            score += (mean.value - static_cast<double>(truth.packets) / static_cast<double>(truth.flows)) / mean.error;
        }
        EXPECT_LT(std::abs(score) / std::sqrt(seeds), 3.5);
    }
}

}  // namespace
}  // namespace flowcensus::pipeline
