#pragma once

#include <memory>
#include <vector>

#include "probe/config/settings.hpp"
#include "probe/export/metrics.hpp"
#include "probe/pipeline/export_stage.hpp"
#include "probe/pipeline/rx_stage.hpp"
#include "probe/pipeline/table_stage.hpp"

namespace flowcensus::pipeline {

/// The stages of one run, and the channels between them.
class assembly {
public:
    /// Takes the tables' and the rings' memory, for up to `most_feeds` RX stages, before any port is receiving.
    /// `table_cpus`, if given, says whose NUMA node each table belongs on.
    assembly(const config::settings& settings, pacing pace, std::size_t most_feeds,
             const std::vector<unsigned>& table_cpus = {});

    /// Adds an RX stage for each feed, and the exporter.
    void connect(const std::vector<feed>& feeds, std::vector<exporting::bin_sink*> sinks);

    /// The RX stages, then the tables, then the exporter.
    [[nodiscard]] std::vector<stage*> stages() const;

    // For the supervising threads.
    void interrupt();
    [[nodiscard]] bool change_rates(const bins::rates& given);
    /// Fills in what the stages know.
    [[nodiscard]] exporting::probe_status status() const;
    [[nodiscard]] double progress() const { return receivers_.front()->figures().progress; }

private:
    config::settings settings_;
    pacing pace_;
    std::uint64_t seed_;
    rate_schedule schedule_;
    std::vector<std::vector<std::unique_ptr<sample_channel>>> sample_channels_;  ///< By table, then by RX stage.
    std::vector<std::unique_ptr<flow_channel>> flow_channels_;
    std::vector<std::vector<std::unique_ptr<held_channel>>> held_channels_;  ///< By RX stage.
    std::vector<std::unique_ptr<rx_stage>> receivers_;
    std::vector<std::unique_ptr<table_stage>> tables_;
    std::unique_ptr<export_stage> exporter_;
};

}  // namespace flowcensus::pipeline
