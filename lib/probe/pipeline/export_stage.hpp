#pragma once

#include <optional>
#include <vector>

#include "probe/export/bin_sink.hpp"
#include "probe/pipeline/channels.hpp"
#include "probe/pipeline/stage.hpp"

namespace flowcensus::pipeline {

/// Joins the table stages' parts of each bin, and gives the bin to the sinks.
class export_stage final : public stage {
public:
    /// `constant` holds what all the run's headers share.
    export_stage(bins::bin_header constant, const table::memory_model& memory, std::vector<flow_channel*> tables,
                 std::vector<exporting::bin_sink*> sinks);

    std::size_t poll() override;

private:
    std::size_t begin_bin();
    [[nodiscard]] bins::bin_header header_of(const std::vector<closed_bin>& parts) const;
    std::size_t pass_flows();

    bins::bin_header constant_;
    table::memory_model memory_;
    std::vector<flow_channel*> tables_;
    std::vector<exporting::bin_sink*> sinks_;

    std::optional<bins::bin_summary> summary_;  ///< Of the bin that is under way.
    sampling::hash_value threshold_ = 0;        ///< The lowest among the tables, so that one p_f holds for all.
    std::vector<std::uint64_t> awaited_;        ///< Records still to come from each table.
    std::vector<bins::flow_record> kept_;
};

}  // namespace flowcensus::pipeline
