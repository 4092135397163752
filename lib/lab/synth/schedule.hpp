#pragma once

#include <vector>

#include "lab/synth/open_flow.hpp"

/// Which flow sends next, and when. A schedule's recipe must outlive it.
namespace flowcensus::synth {

struct scheduled_packet {
    endpoints ends;
    packet::tcp_fields fields;
    microtime elapsed;
};

/// Evenly spaced packets, each from one of a fixed number of open flows, chosen at random.
class even_schedule {
public:
    explicit even_schedule(const recipe& wanted);

    [[nodiscard]] bool done() const { return open_.empty(); }
    scheduled_packet next();

private:
    const recipe& recipe_;
    flow_sequence flows_;
    random_stream random_;
    std::uint64_t next_index_;
    double micros_per_packet_;
    std::vector<open_flow> open_;
    std::int64_t sent_ = 0;
};

/// The traffic of recipe::timing.
class timed_schedule {
public:
    explicit timed_schedule(const recipe& wanted);

    [[nodiscard]] bool done() const { return open_.empty(); }
    scheduled_packet next();

private:
    struct timed_flow {
        open_flow flow;
        std::uint8_t handshake;  ///< Round trips still to come before its bursts and pauses.
        microtime due;
        microtime end;
        std::uint64_t index;

        /// Later first, and never equal: every standard library's heap then gives the same order.
        bool operator<(const timed_flow& other) const {
            return due != other.due ? due > other.due : index > other.index;
        }
    };

    void admit_arrivals();
    microtime draw_duration(const flow_plan& plan);
    microtime draw_gap(timed_flow& sender);

    const recipe& recipe_;
    const flow_timing& timing_;
    flow_sequence flows_;
    random_stream random_;
    std::uint64_t next_index_;
    std::uint64_t flows_left_;
    microtime round_trip_;
    double arrival_ = 0;            ///< Of the latest flow.
    std::vector<timed_flow> open_;  ///< A heap.
};

}  // namespace flowcensus::synth
