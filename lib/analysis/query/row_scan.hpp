#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "analysis/query/query_request.hpp"
#include "bins/rows/row_reader.hpp"

namespace flowcensus::analysis {

/// The flow of a revision, as it was after it.
inline bins::flow_record record_after(const bins::revised_flow& flow) {
    return {flow.change.after, flow.change.protocol, flow.role, flow.key, flow.first, flow.last};
}

/// A held flow, with what it has sent since it was last written.
inline bins::flow_record record_after(const bins::held_record& flow) {
    const auto& [before, after] = std::pair(flow.change.before, flow.change.after);
    const bins::flow_counts added{.bytes = after.bytes - std::min(before.bytes, after.bytes),
                                  .size = after.packets - std::min(before.packets, after.packets)};
    return {added, flow.protocol, flow.role, flow.key, flow.first, flow.last};
}

/// A file of rows that a query needs.
struct row_source {
    bins::row_file file;
    std::uint64_t rows = 0;  ///< As the summary has it.
};

/// The files of `bin` that can change the answer to `request`, apart from those with no rows.
std::vector<row_source> row_sources(const bins::read_bin& bin, const query_request& request);

/// Takes the rows that a request wants, a few thousand at a time.
struct row_takers {
    std::function<void(std::span<const bins::flow_record>)> flows;
    std::function<void(std::span<const bins::revised_flow>)> revised;
    std::function<void(std::span<const bins::held_record>)> held;
};

/// Reads one file, and says whether the first release wrote it. Without `details`, only keys, roles, sizes and bytes
/// are sure to be read. Throws bins::unreadable_rows, perhaps after some rows were taken.
bool scan_file(const bins::read_bin& bin, row_source source, const query_request& request, bool details,
               const row_takers& take);

/// A quick, rough look at all the flows that `request` wants, which passes over what cannot be read. `take` gets each
/// row with the flows that it stands for; a revision takes the old row away with a negative number, and adds the new.
/// `take_held` gets the held flows, which may be among those too.
void skim_flows(const query_request& request, const std::function<void(const bins::flow_record&, double)>& take,
                const std::function<void(const bins::flow_record&)>& take_held);

}  // namespace flowcensus::analysis
