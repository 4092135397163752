#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>

#include "analysis/estimate/estimate.hpp"
#include "bins/bin.hpp"

namespace flowcensus::exporting {

/// The summaries of the last hour. One bin cannot show whole flows, since their revisions come in later ones.
/// A copy shares the summaries.
class recent_bins {
public:
    static constexpr std::int64_t most_seconds = 3600;
    static constexpr std::size_t most_bins = 600;
    static constexpr std::uint64_t most_bytes = 128U << 20U;

    /// Forgets the oldest bins that are over a limit, but never the newest.
    void add(std::shared_ptr<const bins::bin_summary> bin);

    [[nodiscard]] bool empty() const { return bins_.empty(); }
    [[nodiscard]] const bins::bin_summary& newest() const { return *bins_.back(); }
    [[nodiscard]] double covered_seconds() const;
    /// In all the bins that were ever added.
    [[nodiscard]] std::uint64_t revisions() const { return revisions_; }

    /// The brief estimate, in packets, of the flows that began in these bins.
    [[nodiscard]] analysis::size_estimate estimate(analysis::protocol_choice protocol) const;

private:
    std::deque<std::shared_ptr<const bins::bin_summary>> bins_;
    std::int64_t seconds_ = 0;
    std::uint64_t bytes_ = 0;
    std::uint64_t revisions_ = 0;
};

}  // namespace flowcensus::exporting
