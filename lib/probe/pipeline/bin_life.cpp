#include "probe/pipeline/bin_life.hpp"

namespace flowcensus::pipeline {

std::uint64_t bin_life::age_of(const bin_opening& next) {
    const bin* last = newest();
    return last != nullptr ? last->age + next.id.bins_since(last->report.opening.id) : 0;
}

const bin_life::bin& bin_life::open(const bin_opening& next) {
    const table::departure named{static_cast<table::bin_place>(1 + opened_ % bins_.size()), opened_,
                                 start_of(next, settings_.seconds.count())};
    const bin opened{age_of(next), {.opening = next}, named};
    return at(opened_++) = opened;
}

bin_life::bin* bin_life::close_due(const std::optional<bin_opening>& next) {
    if (closed_ == opened_ || (next && at(closed_).age + settings_.follow >= age_of(*next))) {
        return nullptr;
    }
    bin& due = at(closed_++);
    due.report.activity.partial = due.report.activity.partial || cut_short_;
    microtime now = newest()->report.activity.until;
    // Replay skips empty bins, and the flows were followed through those too.
    if (const bin_id id = due.report.opening.id; next && next->id.era == id.era) {
        now = static_cast<microtime>(id.index + settings_.follow + 1) *
              std::chrono::microseconds(settings_.seconds).count();
    }
    due.departure.closing = {now, std::max<microtime>(now - due.report.opening.from, 0)};
    due.departure.last = !next;
    return &due;
}

}  // namespace flowcensus::pipeline
