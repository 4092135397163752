#include "lab/training/fit.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include "lab/training/network.hpp"

namespace flowcensus::training {
namespace {

using inference::gap_model;

constexpr std::size_t batch_size = 2000;

struct schedule {
    std::size_t batches;
    float rate;    ///< At the start; it falls evenly to 0.
    float decay;   ///< The pull towards the anchor, for each example.
    float smooth;  ///< The pull between neighbouring levels, for each example.
};

std::size_t flows_in(const std::vector<flow_group>& groups) {
    std::size_t flows = 0;
    for (const flow_group& group : groups) {
        flows += group.size();
    }
    return flows;
}

/// Returns the number of examples that it learned from.
std::size_t descend(network& net, example_stream& stream, const schedule& plan, const network* anchor) {
    std::vector<example> batch;
    std::size_t examples = 0;
    for (std::size_t b = 0; b < plan.batches; ++b) {
        const float rate = plan.rate * (1 - static_cast<float>(b) / static_cast<float>(plan.batches));
        stream.fill(batch, batch_size);
        if (batch.empty()) {
            break;
        }
        for (const example& lesson : batch) {
            net.learn(lesson, rate);
        }
        const float distance = rate * static_cast<float>(batch.size());
        net.shrink(distance * plan.decay, anchor);
        net.smooth(distance * plan.smooth);
        examples += batch.size();
    }
    return examples;
}

std::unique_ptr<gap_model> fine_tune(const gap_model& base, const std::vector<flow_group>& groups) {
    const std::size_t flows = flows_in(groups);
    const network anchor(base);
    network net(base);
    example_stream stream(groups, false, 3);
    // The pull towards the base is a prior of fixed strength, so each example's share of it falls as flows are added.
    const schedule plan{
        .batches = std::clamp<std::size_t>(flows / 5, 20, 600), .rate = 0.006F, .decay = 2 / static_cast<float>(flows)};
    descend(net, stream, plan, &anchor);
    // A short capture is often one application, and shows little of what else the link will carry.
    constexpr float flows_for_half = 1000;
    net.shrink(flows_for_half / (flows_for_half + static_cast<float>(flows)), &anchor);
    return net.rounded();
}

/// Gaps of one flow are not independent, so the error is taken between panels that share no flow.
std::optional<trial> run_trial(const gap_model& base, const gap_model& adapted, const std::vector<flow_group>& panels) {
    constexpr std::size_t fewest_panels = 8;
    std::vector<double> gains;
    trial result{};
    std::vector<example> batch;
    for (const flow_group& panel : panels) {
        example_stream({panel}, false, 4 + gains.size()).fill(batch, batch_size);
        if (batch.empty()) {
            continue;
        }
        const auto bits = [&](const gap_model& model) {
            double loss = 0;
            for (const example& lesson : batch) {
                loss += loss_of(model, lesson);
            }
            return loss / std::numbers::ln2 / static_cast<double>(batch.size());
        };
        const double before = bits(base);
        gains.push_back(before - bits(adapted));
        result.base_bits += before;
        result.adapted_bits += before - gains.back();
    }
    if (gains.size() < fewest_panels) {
        return std::nullopt;
    }
    const auto count = static_cast<double>(gains.size());
    result.base_bits /= count;
    result.adapted_bits /= count;
    double squares = 0;
    for (const double gain : gains) {
        squares += std::pow(gain - (result.base_bits - result.adapted_bits), 2);
    }
    result.standard_error = std::sqrt(squares / (count - 1) / count);
    return result;
}

}  // namespace

std::unique_ptr<gap_model> fit_from_scratch(const std::vector<flow_group>& groups) {
    random_stream random(1);
    network net(random);
    example_stream stream(groups, true, 2);
    const schedule plan{.batches = std::clamp<std::size_t>(flows_in(groups) / 3, 20, 1200),
                        .rate = 0.025F,
                        .decay = 2e-4F,
                        .smooth = 3e-3F};
    if (descend(net, stream, plan, nullptr) == 0) {
        throw std::runtime_error("nothing to learn from: the headers of these flows leave no gap in doubt");
    }
    return net.rounded();
}

adaptation adapt(const gap_model& base, const std::vector<flow_group>& groups) {
    adaptation result;
    if (flows_in(groups) < fewest_flows_to_adapt) {
        return result;
    }
    std::vector<flow_group> fitted(groups.size());
    std::vector<flow_group> panels(12);
    std::size_t number = 0;
    for (std::size_t g = 0; g < groups.size(); ++g) {
        for (const whole_flow* flow : groups[g]) {
            // The two directions of a connection are mostly neighbours, and stay together.
            const std::size_t pair = number++ / 2;
            (pair % 4 == 0 ? panels[pair / 4 % panels.size()] : fitted[g]).push_back(flow);
        }
    }
    result.tried = run_trial(base, *fine_tune(base, fitted), panels);
    if (result.tried && result.tried->clear_gain()) {
        result.model = fine_tune(base, groups);
    }
    return result;
}

}  // namespace flowcensus::training
