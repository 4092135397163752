#include "lab/synth/recipe.hpp"

#include <algorithm>

namespace flowcensus::synth {

std::uint32_t size_sequence::next() {
    if (flows_ == recipe_.flows) {
        return 0;
    }
    const std::uint64_t size =
        std::min({recipe_.sizes.draw(random_()), recipe_.max_size, recipe_.max_packets - packets_});
    ++flows_;
    packets_ += size;
    return static_cast<std::uint32_t>(size);
}

truth truth_of(const recipe& wanted) {
    truth found;
    size_sequence sizes(wanted);
    while (const std::uint32_t size = sizes.next()) {
        ++found.flows_of_size[size];
        ++found.flows;
        found.packets += size;
    }
    return found;
}

std::uint32_t usual_concurrency(const recipe& wanted) {
    return static_cast<std::uint32_t>(std::clamp<std::uint64_t>(wanted.flows / 10, 16, 10'000));
}

std::uint32_t concurrency_for_brief_flows(const recipe& wanted, const truth& known) {
    const double packets_in_two_minutes = 120 * wanted.packets_per_second;
    if (static_cast<double>(known.packets) <= packets_in_two_minutes) {
        return usual_concurrency(wanted);
    }
    const std::uint32_t largest = known.flows_of_size.rbegin()->first;
    return static_cast<std::uint32_t>(
        std::clamp<double>(packets_in_two_minutes / largest, 2, usual_concurrency(wanted)));
}

}  // namespace flowcensus::synth
