#include "probe/export/recent_bins.hpp"

#include <utility>

#include "analysis/pooling/revision_ledger.hpp"
#include "bins/storage/bin_queue.hpp"

namespace flowcensus::exporting {

void recent_bins::add(std::shared_ptr<const bins::bin_summary> bin) {
    seconds_ += bin->header.seconds;
    bytes_ += bins::memory_held_by(*bin);
    revisions_ += bin->revisions.size();
    bins_.push_back(std::move(bin));
    while (bins_.size() > 1 && (seconds_ > most_seconds || bins_.size() > most_bins || bytes_ > most_bytes)) {
        seconds_ -= bins_.front()->header.seconds;
        bytes_ -= bins::memory_held_by(*bins_.front());
        bins_.pop_front();
    }
}

double recent_bins::covered_seconds() const {
    double covered = 0;
    for (const auto& bin : bins_) {
        covered += bin->header.covered;
    }
    return covered;
}

analysis::size_estimate recent_bins::estimate(analysis::protocol_choice protocol) const {
    analysis::revision_ledger ledger(true);
    analysis::bin_pool pool({protocol});
    for (auto newer = bins_.rbegin(); newer != bins_.rend(); ++newer) {
        const bins::bin_summary& bin = **newer;
        ledger.add(bin);
        pool.add(bin, ledger.take(bin.header));
    }
    return analysis::estimate_sizes(pool, {.brief = true});
}

}  // namespace flowcensus::exporting
