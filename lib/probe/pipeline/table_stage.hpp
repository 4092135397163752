#pragma once

#include <optional>
#include <vector>

#include "probe/config/settings.hpp"
#include "probe/pipeline/bin_life.hpp"
#include "probe/pipeline/rings/channels.hpp"
#include "probe/pipeline/rings/published.hpp"
#include "probe/pipeline/stage.hpp"
#include "probe/table/flow_table.hpp"

namespace flowcensus::pipeline {

struct table_figures {
    bins::counters totals;
    std::uint64_t flows = 0;
    std::uint64_t carried_flows = 0;
    double carried_p_f = 1;
    double udp_p_f = 1;
    bins::rates rates;  ///< Of the current bin, after any lowering.
    double configured_p_f = 1;
    double utilisation = 0;  ///< In the latest bin that has ended.
};

/// The time that `accesses` cost, as a share of the time from `from` to `until`.
double utilisation_of(table::access_counts accesses, const table::memory_model& memory, microtime from,
                      microtime until);

/// Feeds a flow table from the RX stages, keeps them in step from bin to bin, and sends finished bins to the exporter.
class table_stage final : public stage {
public:
    /// Live, samples keep flowing while a bin is sent on. In replay they wait, so that timing changes no result.
    table_stage(const table::table_options& options, const config::bin_settings& bins, bool live, flow_channel& output);

    /// Before the first poll, for each of the `channels` RX stages.
    void listen_to(sample_channel& channel, std::size_t channels) {
        inputs_.push_back({&channel, {memory_, channels}});
    }

    std::size_t poll() override;

    /// From any thread.
    [[nodiscard]] table_figures figures() const { return figures_.read(); }

private:
    struct input {
        sample_channel* channel;
        table::access_budget budget;
        std::uint64_t taken = 0;
        bool in_current_bin = true;
        std::optional<bin_opening> next;  ///< When it is not: where it goes on, unless it has ended.
    };

    std::size_t read(input& from, std::size_t most);
    std::size_t turn();
    void end_interval(closed_bin& report);
    std::size_t send(const bin_life::bin& closed);
    std::size_t send_records();
    void tell_receivers(const bin_opening& opening);
    void publish(const bin_opening& opening);

    table::flow_table table_;
    table::memory_model memory_;
    bin_life life_;
    bool live_;
    std::vector<input> inputs_;
    flow_channel& output_;

    enum class sending : std::uint8_t { announcement, awaiting_thresholds, records };
    sending sending_ = sending::announcement;
    bool input_ended_ = false;
    bin_activity activity_;  ///< From the RX stages that have left the current bin.
    bins::counters tally_at_turn_;
    table::access_counts accesses_at_turn_;
    thresholds told_;
    double utilisation_ = 0;
    published<table_figures> figures_;
};

}  // namespace flowcensus::pipeline
