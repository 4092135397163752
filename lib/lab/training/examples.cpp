#include "lab/training/examples.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lab/training/flows.hpp"
#include "probe/inference/recipes.hpp"

namespace flowcensus::training {
namespace {

/// 0 stands for the method that sees only SYNs and FINs.
double draw_rate(random_stream& random) {
    const double which = random.uniform();
    return which < 0.03 ? 0 : which < 0.2 ? random.log_uniform(0.002, 0.05) : random.log_uniform(0.05, 0.9);
}

/// The index of the sample after `last`, or the number of packets if there is none.
std::size_t next_sample(const whole_flow& flow, std::size_t last, const inference::gap_prior& prior,
                        random_stream& random) {
    const bool ends_only = prior.decay == 0;
    const std::size_t skip = ends_only ? flow.packets.size() : random.geometric(prior.decay);
    const std::size_t end = std::min(last + skip, flow.packets.size());
    std::size_t next = last + 1;
    while (next < end && !flow.packets[next].syn() && !(ends_only && flow.packets[next].fin())) {
        ++next;
    }
    return next;
}

}  // namespace

example_stream::example_stream(std::vector<flow_group> groups, bool augmented, std::uint64_t seed)
    : groups_(std::move(groups)), augmented_(augmented), random_(seed) {
    std::erase_if(groups_, [](const flow_group& group) { return group.empty(); });
    double total = 0;
    for (const flow_group& group : groups_) {
        running_weights_.push_back(total += std::sqrt(static_cast<double>(group.size())));
    }
}

const whole_flow& example_stream::pick() {
    const double target = random_.uniform() * running_weights_.back();
    const auto found = std::upper_bound(running_weights_.begin(), running_weights_.end() - 1, target);
    const flow_group& group = groups_[found - running_weights_.begin()];
    return *group[random_.below(group.size())];
}

void example_stream::sample(const whole_flow& flow, double p_p, std::vector<example>& batch) {
    // Most flows are short, so early gaps matter most. Stopping by chance, and not by size, keeps the gaps unbiased.
    constexpr double go_on = 0.9;
    // The methods that ignore SYNs meet a flow at any packet.
    constexpr double joined_late = 0.03;
    const inference::gap_prior prior(p_p);
    std::size_t last = p_p > 0 && random_.chance(joined_late) ? random_.geometric(prior.decay) : 0;
    if (last >= flow.packets.size()) {
        return;
    }
    inference::inference_state inference_state = inference::first_state(flow.packets[last], flow.ipv6);
    inference::context known{.samples = 1, .size = 1};
    for (std::size_t next = 0; (next = next_sample(flow, last, prior, random_)) < flow.packets.size(); last = next) {
        const packet::tcp_fields& tcp = flow.packets[next];
        const auto gap = static_cast<std::uint32_t>(next - last);
        const inference::step moved = inference::measure(inference_state, tcp, prior);
        if (!inference::find_certain_gap(inference_state, tcp, moved, prior)) {
            batch.push_back({inference::gather(inference_state, tcp, moved, known, prior), prior, gap});
            inference::note_outcome(inference_state, moved, batch.back().seen, gap);
            if (!random_.chance(go_on)) {
                return;
            }
        }
        inference::remember(inference_state, tcp, moved, gap);
        ++known.samples;
        known.size += gap;
    }
}

void example_stream::fill(std::vector<example>& batch, std::size_t count) {
    constexpr double most_samples = 40;
    batch.clear();
    for (std::size_t tries = 0; !groups_.empty() && batch.size() < count && tries < 4 * count; ++tries) {
        const whole_flow& flow = pick();
        const double p_p = draw_rate(random_);
        const auto wanted = p_p > 0 ? static_cast<std::size_t>(most_samples / p_p) : flow.packets.size();
        scratch_.ipv6 = flow.ipv6;
        scratch_.packets.assign(flow.packets.begin(), flow.packets.begin() + std::min(wanted, flow.packets.size()));
        if (augmented_) {
            augment(scratch_, random_);
        }
        sample(scratch_, p_p, batch);
    }
    for (std::size_t i = batch.size(); i > 1; --i) {
        std::swap(batch[i - 1], batch[random_.below(i)]);
    }
}

}  // namespace flowcensus::training
