#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <tuple>

#include "analysis/pooling/revision_ledger.hpp"
#include "bins/bin.hpp"

namespace flowcensus::analysis {

/// Why packets of the link are in none of the flows described.
enum class cause : std::uint8_t {
    began_before,  ///< Their flow's SYN was not seen.
    idle,          ///< Their flow was no longer followed.
    dropped,
    unwritten,     ///< No revision that was applied holds them.
    other_bins,    ///< Their flow began in a bin that is not pooled.
    not_measured,  ///< UDP, in bins without sampling.udp.
    unknown,
};
inline constexpr std::array<std::string_view, 7> cause_names{"began_before", "idle",         "dropped", "unwritten",
                                                             "other_bins",   "not_measured", "unknown"};

template <typename Value>
struct by_cause : std::array<Value, cause_names.size()> {
    Value& of(cause why) { return (*this)[static_cast<std::size_t>(why)]; }
    [[nodiscard]] const Value& of(cause why) const { return (*this)[static_cast<std::size_t>(why)]; }
};

/// What the bins' headers say of the link's packets.
struct link_summary {
    bins::volume link;
    by_cause<bins::volume> left_out{};
    bins::open_flows open;
    bool has_bytes = true;   ///< The first release counted none...
    bool has_causes = true;  ///< ...and its counters do not always show which samples had no flow.
    bool from_start = true;  ///< Each run's bins are all there, from its first on...
    bool to_end = true;      ///< ...to its last.
    bool carried = true;     ///< Every bin carried its flows.
    bool cut_flows = false;  ///< Flows that were not carried went on after their bin was written.
};

/// Sums that over any number of bins, for the protocols that it is given.
class link_account {
public:
    void add(const bins::bin_summary& bin, bins::protocol protocol, const later_news& news);
    void ignore(const bins::revision& change);

    [[nodiscard]] link_summary summary() const;

private:
    struct run_span {
        std::uint64_t bins = 0;
        std::uint64_t newest = 0;
        bool ended = false;
        bins::open_flows open;
    };

    void add_tcp(const bins::bin_summary& bin);
    void add_tcp_samples(const bins::bin_header& header);
    void add_udp(const bins::bin_summary& bin);

    link_summary sums_;
    bins::volume kept_tcp_;  ///< Less what was dropped. The samples share it out.
    bins::packet_shares samples_;
    bins::volume unsorted_;         ///< Samples without a flow, where the bin does not say why.
    std::uint64_t unfinished_ = 0;  ///< Flows that were not carried, and had no end.
    std::map<std::tuple<std::string, std::string, bins::protocol>, run_span> runs_;
};

}  // namespace flowcensus::analysis
