#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "bins/bin.hpp"
#include "probe/held/report.hpp"

namespace flowcensus::held {

/// The exporter's side of one holder. It gathers a bin's reports, and remembers what was last written of the flow in
/// each slot, so that a report of a carried flow becomes a revision.
class ledger {
public:
    explicit ledger(bins::protocol protocol) : protocol_(protocol) {}

    /// Takes reports up to the end of one bin, and returns how many. It takes no more until that bin is claimed.
    std::size_t read(std::span<const report> reports);

    /// Whether all that the holder has to say of the bin `ordinal` has been read.
    [[nodiscard]] bool has_read(std::uint64_t ordinal) const { return next_ > ordinal; }

    /// Adds the holders' parts of the bin `ordinal`, which each has read, to `summary`, whose header is otherwise
    /// complete. Returns the rows of its file of held flows.
    static std::vector<bins::held_record> claim(std::span<ledger> ledgers, std::uint64_t ordinal,
                                                bins::bin_summary& summary);

private:
    struct written {
        bins::held_revision change;  ///< `after` is what was last written.
        bool estimated = false;      ///< Whether its bin's summary has it.
        std::size_t pending = 0;     ///< Its place in pending_, from 1, or 0.
    };

    [[nodiscard]] std::optional<bins::held_report>& report_in(bins::bin_header& header) const {
        return protocol_ == bins::protocol::tcp ? header.held : header.udp_held;
    }
    void take(const flow_report& flow);
    void hand_over(bins::bin_summary& summary, std::vector<bins::held_record>& rows);

    bins::protocol protocol_;
    std::vector<written> slots_;
    std::vector<flow_report> pending_;
    std::uint64_t next_ = 0;     ///< The ordinal of the bin that is being read.
    std::uint64_t ordinal_ = 0;  ///< That of the bin that has been read, if `complete_`.
    bool started_ = false;
    bool complete_ = false;
    bin_figures figures_;
};

}  // namespace flowcensus::held
