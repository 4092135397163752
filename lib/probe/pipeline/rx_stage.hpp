#pragma once

#include <atomic>
#include <vector>

#include "probe/config/settings.hpp"
#include "probe/input/source.hpp"
#include "probe/pipeline/clock/rate_schedule.hpp"
#include "probe/pipeline/pacing.hpp"
#include "probe/pipeline/rings/held_channel.hpp"
#include "probe/pipeline/rings/published.hpp"
#include "probe/pipeline/stage.hpp"
#include "probe/pipeline/udp_survey.hpp"
#include "probe/sampling/classifier.hpp"
#include "probe/sampling/copies/mirror_check.hpp"
#include "probe/sampling/merge_detector.hpp"
#include "probe/sampling/sampler.hpp"

namespace flowcensus::pipeline {

struct feed {
    input::source* source;
};

struct rx_options {
    std::uint64_t seed = 0;
    unsigned index = 0;
    /// In replay every RX stage reads all the packets, and keeps the share of the flows that a NIC would give it.
    unsigned replay_queues = 1;
    pacing pace = pacing::replay();
    sampling::vector_level width = sampling::supported_vector_levels().back();
};

struct rx_figures {
    bins::counters totals;
    double progress = -1;
};

/// Receives, counts every packet, and sends the samples to the table stages.
class rx_stage final : public stage {
public:
    rx_stage(const config::settings& settings, const rx_options& options, feed input, rate_schedule& schedule,
             const std::vector<sample_channel*>& tables, std::vector<held_channel*> held = {});

    std::size_t poll() override;

    /// From any thread: the open bins will be partial. Replay ends at once, and live capture when its source does.
    void interrupt() { interrupted_.store(true, std::memory_order_relaxed); }

    /// From any thread.
    [[nodiscard]] rx_figures figures() const { return figures_.read(); }

private:
    std::size_t step();
    std::size_t wind_up();
    void take(std::size_t first, std::size_t end);
    [[nodiscard]] sampling::frame_mask own_share(const sampling::classification& found) const;
    sampling::frame_mask choose_udp(const sampling::classification& found, sampling::frame_mask udp);
    void count_others(const sampling::classification& found, sampling::frame_mask frames);
    void forward(const sampling::classification& found, sampling::frame_mask frames);
    void send(outbox& to, sampling::frame_mask frames, sampling::frame_mask udp);
    bool turn(const std::optional<bin_clock::crossing>& passage);
    [[nodiscard]] unsigned oldest_carried() const;
    void flush_and_publish();
    void read_losses();

    rx_options options_;
    feed input_;
    rate_schedule& schedule_;
    unsigned follow_;
    bool narrows_;
    bool carries_;
    bool counts_udp_flows_;
    sampling::flow_hash hash_;
    std::vector<outbox> outboxes_;
    held_outbox held_;
    std::unique_ptr<bin_clock> clock_;
    unsigned generation_ = 0;
    bool ended_ = false;
    bool last_turn_made_ = false;
    std::atomic<bool> interrupted_{false};

    std::size_t next_frame_ = 0;
    unsigned unflushed_bursts_ = 0;
    microtime losses_read_ = 0;
    bins::counters totals_;
    bins::counters totals_at_turn_;
    traffic_tally other_;
    udp_survey udp_ports_;

    packet::burst burst_;
    sampling::classifier classifier_;
    // One for each protocol, so that UDP pushes no TCP packet out.
    sampling::mirror_check tcp_copies_;
    std::optional<sampling::mirror_check> udp_copies_;
    sampling::merge_detector merges_;
    sampling::sampler sampler_;
    published<rx_figures> figures_;
};

}  // namespace flowcensus::pipeline
