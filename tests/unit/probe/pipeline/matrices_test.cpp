// Each method's mathematics against what its real sampler and the real table do.
#include <gtest/gtest.h>

#include <cmath>

#include "analysis/theory/method_model.hpp"
#include "lab/synth/generator.hpp"
#include "probe/pipeline/offline.hpp"

namespace flowcensus::pipeline {
namespace {

class each_matrix : public ::testing::TestWithParam<bins::method_traits> {
protected:
    static constexpr std::uint64_t flows = 20'000;

    static analysis::method_model model_at(bins::rates given) {
        return {GetParam().id, bins::rates_in_force(GetParam().id, given)};
    }

    static bins::bin sample(const analysis::distribution& sizes, bins::rates given) {
        config::settings settings;
        settings.sampling = {.method = GetParam().id, .rates = given, .inference = inference::kind::unit};
        settings.sampling.seed = sizes.largest();
        settings.table.size = 2 * flows;
        settings.bins.seconds = std::chrono::seconds(0);
        const auto traffic = synth::generate({.sizes = sizes, .flows = flows});
        return measure(settings, *traffic).at(0);
    }
};

TEST_P(each_matrix, gives_the_frequencies_of_the_sizes_seen) {
    for (const auto& [size, rates] :
         {std::pair<std::uint64_t, bins::rates>{1, {0.6, 0.3}}, {2, {0.2, 0.7}}, {5, {0.6, 0.3}}, {12, {1, 0.1}}}) {
        const bins::bin bin = sample(analysis::distribution({{size, size, 1}}, "fixed"), rates);
        std::vector<double> seen(size + 1);
        seen[0] = static_cast<double>(flows - bin.flows.size());
        for (const bins::flow_record& flow : bin.flows) {
            seen.at(flow.size) += 1;
        }
        for (std::uint64_t j = 0; j <= size; ++j) {
            const double chance = model_at(rates).chance(j, size).value();
            // One more flow allows for cells too rare for the normal approximation.
            const double tolerance = 4.5 * std::sqrt(flows * chance * (1 - chance)) + (chance > 0 ? 1 : 0);
            EXPECT_NEAR(seen[j], flows * chance, tolerance) << "size " << size << " seen as " << j;
        }
    }
}

TEST_P(each_matrix, gives_the_share_of_packets_processed_and_recorded) {
    constexpr std::uint64_t largest = 6;
    const analysis::distribution sizes({{1, largest, 1}}, "uniform");
    const bins::rates rates{0.5, 0.2};
    const bins::counters counted = sample(sizes, rates).summary.header.counters;
    const auto packets = static_cast<double>(counted.tcp);
    // A flow adds 0 to `largest` packets, so its standard deviation is at most half of that.
    const double tolerance = 4 * (largest / 2.0) * std::sqrt(flows) / packets;
    EXPECT_NEAR(static_cast<double>(counted.processed) / packets, model_at(rates).ppr(sizes), tolerance);
    EXPECT_NEAR(static_cast<double>(counted.recorded) / packets, model_at(rates).esr(sizes), tolerance);
}

INSTANTIATE_TEST_SUITE_P(methods, each_matrix, ::testing::ValuesIn(bins::all_methods), [](const auto& instance) {
    std::string name(instance.param.name);
    std::ranges::replace(name, '-', '_');
    return name;
});

}  // namespace
}  // namespace flowcensus::pipeline
