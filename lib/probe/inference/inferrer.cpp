#include "probe/inference/inferrer.hpp"

#include <utility>

#include "probe/inference/gap_model.hpp"
#include "probe/inference/recipes.hpp"

namespace flowcensus::inference {

inferrer::inferrer(kind how, double p_p, std::shared_ptr<const gap_model> model)
    : how_(how), prior_(p_p), model_(model || how != kind::model ? std::move(model) : load_model("")) {}

inference_state inferrer::begin(const packet::tcp_fields& first, bool ipv6) const noexcept {
    inference_state flow = first_state(first, ipv6);
    if (how_ == kind::unit) {
        flow.next_seq = first.seq + 1;
    }
    return flow;
}

std::uint32_t inferrer::advance(inference_state& flow, const packet::tcp_fields& next,
                                const context& known) const noexcept {
    if (how_ == kind::unit) {
        return unit_gap(flow, next, prior_);
    }
    const step moved = measure(flow, next, prior_);
    std::uint32_t gap = 0;
    std::int64_t amends = 0;
    if (how_ == kind::paper) {
        gap = paper_gap(flow, next, moved, known, prior_);
    } else if (const auto found = find_certain_gap(flow, next, moved, prior_)) {
        gap = found->gap;
        amends = found->amends;
    } else {
        const evidence seen = gather(flow, next, moved, known, prior_);
        gap = draw_gap(weigh(model_->scores(seen), seen, prior_), seen, prior_, known.noise);
        note_outcome(flow, moved, seen, gap);
    }
    remember(flow, next, moved, gap);
    return static_cast<std::uint32_t>(std::max<std::int64_t>(gap + amends, 0));
}

}  // namespace flowcensus::inference
