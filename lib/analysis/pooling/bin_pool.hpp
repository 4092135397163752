#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string_view>
#include <tuple>
#include <vector>

#include "analysis/pooling/link_account.hpp"
#include "analysis/pooling/revision_ledger.hpp"
#include "analysis/pooling/stratum.hpp"
#include "bins/bin_warnings.hpp"

namespace flowcensus::analysis {

enum class protocol_choice : std::uint8_t { tcp, udp, all };
inline constexpr std::array<std::string_view, 3> protocol_choice_names{"tcp", "udp", "all"};

/// Which flows a pool describes.
struct flow_scope {
    protocol_choice protocols = protocol_choice::tcp;
    /// The bins' rows were cut down to a group of flows, of which the link's counters say nothing.
    bool part_of_link = false;

    [[nodiscard]] bool has(bins::protocol one) const {
        return protocols == protocol_choice::all || (protocols == protocol_choice::tcp) == (one == bins::protocol::tcp);
    }
    [[nodiscard]] bool has_census(bins::protocol one) const { return one == bins::protocol::tcp && !part_of_link; }
};

/// The parts of `bin` that it measured and `scope` has.
std::vector<bin_part> parts_of(const bins::bin_summary& bin, flow_scope scope);

/// Any number of bins, in memory that grows only with the number of distinct sizes.
class bin_pool {
public:
    using stratum_key = std::tuple<bins::protocol, bins::method, double, double, bool>;

    explicit bin_pool(flow_scope scope = {}) : scope_(scope) {}

    /// Adds the bin's own flows, as `news` revises them.
    void add(const bins::bin_summary& bin, const later_news& news = {});

    [[nodiscard]] flow_scope scope() const { return scope_; }
    [[nodiscard]] const std::map<stratum_key, stratum>& strata() const { return strata_; }
    [[nodiscard]] const bins::bin_totals& totals() const { return totals_; }
    [[nodiscard]] link_summary link() const { return link_.summary(); }
    [[nodiscard]] double share_ending(bins::flow_end end) const;
    /// Sampled flows that were still sending when they stopped being followed.
    [[nodiscard]] std::uint64_t sampled_cut() const { return sampled_cut_; }
    /// Revisions of a row that their bin does not have.
    [[nodiscard]] std::uint64_t refused_revisions() const { return refused_revisions_; }
    /// The variance that selection gives the packets of the selected flows, over their square.
    [[nodiscard]] double selection_noise() const;

private:
    void add_part(const bin_part& part, const later_news& news);

    flow_scope scope_;
    std::map<stratum_key, stratum> strata_;
    bins::bin_totals totals_;
    link_account link_;
    std::array<double, 5> ends_{};
    std::uint64_t sampled_cut_ = 0;
    std::uint64_t refused_revisions_ = 0;
};

}  // namespace flowcensus::analysis
