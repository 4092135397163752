#pragma once

#include <optional>
#include <vector>

#include "probe/export/bin_sink.hpp"
#include "probe/pipeline/rings/channels.hpp"
#include "probe/pipeline/rings/held_channel.hpp"
#include "probe/pipeline/stage.hpp"

namespace flowcensus::pipeline {

/// Joins the table stages' parts of each bin, and gives the bin to the sinks.
class export_stage final : public stage {
public:
    /// `constant` holds what all the run's headers share.
    export_stage(bins::bin_header constant, const table::memory_model& memory, std::vector<flow_channel*> tables,
                 std::vector<held_channel*> held, std::vector<exporting::bin_sink*> sinks);

    std::size_t poll() override;

private:
    std::size_t begin_bin();
    [[nodiscard]] bins::bin_header header_of(const std::vector<closed_bin>& parts, const thresholds& lowest) const;
    std::size_t pass_records();
    std::size_t finish_bin();
    std::size_t pass_rows(flow_channel& from);
    std::size_t pass_revisions(flow_channel& from);
    void add_totals(const table::drained_bin& part);

    bins::bin_header constant_;
    table::memory_model memory_;
    std::vector<flow_channel*> tables_;
    held_inbox held_;
    std::vector<exporting::bin_sink*> sinks_;

    std::optional<bins::bin_summary> summary_;  ///< Of the bin that is under way.
    bin_id id_;
    std::size_t table_ = 0;  ///< The one whose records are being passed on.
    std::optional<microtime> run_start_;
    std::vector<bins::revised_flow> revised_;
    bins::activity_tally activity_;
};

}  // namespace flowcensus::pipeline
