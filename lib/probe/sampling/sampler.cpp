#include "probe/sampling/sampler.hpp"

namespace flowcensus::sampling {

sampler::sampler(const sampler_options& options)
    : traits_(bins::traits_of(options.method)), options_(options), hash_(options.seed) {}

void sampler::start_bin(std::uint64_t age, std::uint64_t followed_until, unsigned generation,
                        const bins::rates& in_force, unsigned oldest_carried) {
    current_ = generation % generation_count;
    auto& current = generations_[current_];
    if (!current || current->number != generation) {
        const random_stream random(options_.seed, purpose::coin, std::uint64_t{options_.instance} << 32U | generation);
        current.emplace(generation_state{generation, in_force, coin(in_force.p_p, random)});
    }
    current->followed_until = followed_until;

    double selected = 0;
    double counted = 0;
    earlier_ = 0;
    for (unsigned g = 0; g < generation_count; ++g) {
        const auto& known = generations_[g];
        const bool open = known && known->followed_until >= age;
        if (open || (known && known->number >= oldest_carried)) {
            selected = std::max(selected, open ? known->in_force.p_f : 0);
            counted = std::max(counted, counted_share(traits_, known->in_force));
            earlier_ |= g != current_ ? only_frame(g) : 0;
        }
    }
    highest_ = {threshold_for(selected), threshold_for(selected)};
    counted_threshold_ = counted > 0 ? std::optional(threshold_for(counted)) : std::nullopt;
}

frame_mask sampler::sample_with(coin& tosses, const classification& found, std::size_t first, std::size_t count) const {
    const frame_mask heads = tosses.toss(count) << first;
    if (traits_.opens == bins::opener::any_sample) {
        return heads;
    }
    return found.syn | (traits_.follows == bins::follower::fin ? found.fin : heads);
}

frame_mask sampler::counted_among(const classification& found, frame_mask frames) const {
    frame_mask counted = 0;
    for_each_frame(
        frames, [&](std::size_t i) { counted |= frame_mask{hash_.audits(found.hashes[i], *counted_threshold_)} << i; });
    return counted;
}

choice sampler::choose(const classification& found, frame_mask tcp, std::size_t first, std::size_t count) {
    const auto toss = [&](std::size_t g) {
        return sampled_[g] = tcp & sample_with(generations_[g]->tosses, found, first, count);
    };
    const frame_mask sampled = toss(current_);
    frame_mask wanted = traits_.follows == bins::follower::every_packet ? tcp : sampled;
    for_each_frame(earlier_, [&](std::size_t g) { wanted |= toss(g); });

    if (options_.passes_ends) {
        wanted |= tcp & found.selected & (found.fin | found.rst);
    }

    const bool selects_syns = traits_.opens == bins::opener::selected_syn;
    if (counted_threshold_) {
        wanted |= counted_among(found, (selects_syns ? tcp : tcp & found.syn) & found.selected & ~wanted);
    }

    choice chosen;
    chosen.unselected = tcp & ~found.selected & (options_.prefilter ? tcp : found.syn);
    chosen.forward = wanted & ~chosen.unselected;
    chosen.unsampled = tcp & ~wanted & ~chosen.unselected;
    // The paper tosses its coin before it knows a packet's flow. Without a coin it charges only for the flows kept,
    // and for `sh` the table adds the packets that it holds.
    const frame_mask charged = traits_.follows == bins::follower::coin ? found.selected | ~found.syn : found.selected;
    chosen.processed = sampled & charged;
    return chosen;
}

}  // namespace flowcensus::sampling
