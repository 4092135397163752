#include "synth/recipe.hpp"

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

}  // namespace flowcensus::synth
