#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "bins/bin.hpp"
#include "bins/storage/bin_reader.hpp"

namespace flowcensus::analysis {

/// What later bins say of one bin's flows.
struct later_news {
    std::vector<bins::revision> revisions;  ///< Each starts from the flow's row, or from the revision before it here.
    std::vector<bins::revision> ignored;    ///< Those that must not be applied.
    std::vector<bins::held_revision> held;
    std::vector<bins::held_revision> udp_held;
    std::optional<bins::carry_report> newest;  ///< That of the run's newest bin, if it is a later one.
};

struct revision_tally {
    std::uint64_t applied = 0;
    std::uint64_t passed_over = 0;  ///< Their own bin was not used.
    std::uint64_t missing = 0;      ///< Those of `passed_over` whose bin should lie among the bins that were.
    std::uint64_t broken = 0;       ///< The bin that holds their flow's first revision is missing.
};

/// Keeps revisions until their own bin comes. If bins come newest first, it holds only those of the flows that were
/// open at the time being read.
class revision_ledger {
public:
    /// Without `apply`, every revision is among the ignored.
    explicit revision_ledger(bool apply, bins::bin_filter filter = {}) : apply_(apply), filter_(std::move(filter)) {}

    /// Takes the revisions that `holder` holds, unless it has them already.
    void add(const bins::bin_summary& holder);

    /// Hands over the news of a bin, from the bins that have been added.
    later_news take(const bins::bin_header& own);

    /// No bin that starts after `start` will be taken.
    void forget_after(std::int64_t start);

    /// Revisions that still wait are passed over.
    [[nodiscard]] revision_tally tally() const;

private:
    struct run_state {
        std::size_t number = 0;
        std::set<std::uint64_t> added;  ///< By sequence.
        std::optional<bins::carry_report> newest;
    };
    struct waiting_news {
        std::vector<std::pair<std::uint64_t, bins::revision>> revisions;  ///< With their holders' sequence.
        std::vector<bins::held_revision> held;
        std::vector<bins::held_revision> udp_held;
    };

    run_state& run_of(const bins::bin_header& header);

    bool apply_;
    bins::bin_filter filter_;
    std::map<std::pair<std::string, std::string>, run_state> runs_;
    /// By the own bin's start, run and sequence.
    std::map<std::tuple<std::int64_t, std::size_t, std::uint64_t>, waiting_news> waiting_;
    std::uint64_t seen_ = 0;
    std::uint64_t taken_ = 0;
    revision_tally tally_;
};

}  // namespace flowcensus::analysis
