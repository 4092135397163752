#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <optional>

#include "bins/counters.hpp"
#include "probe/pipeline/bin_id.hpp"
#include "probe/pipeline/rings/ring.hpp"
#include "probe/pipeline/traffic_tally.hpp"
#include "probe/sampling/sample.hpp"
#include "probe/table/bin_drain.hpp"

/// What passes between the stages.
namespace flowcensus::pipeline {

struct bin_opening {
    bin_id id;
    microtime from = 0;  ///< When watching it began.
    unsigned generation = 0;
    bins::rates rates;
};

/// What happened during a bin's own interval.
struct bin_activity {
    bins::counters counters;
    traffic_tally other;
    udp_port_tally udp_ports;
    microtime until = 0;
    bool partial = false;

    void add(const bin_activity& more) {
        counters += more.counters;
        other.add(more.other);
        udp_ports.add(more.udp_ports);
        until = std::max(until, more.until);
        partial = partial || more.partial;
    }
};

/// An RX stage passes from one bin to the next. The first turn ends no bin, and the last opens none.
struct bin_turn {
    std::uint64_t position = 0;  ///< Its place in the stream: the number of samples sent before it.
    bin_activity ended;
    std::optional<bin_opening> next;
};

/// From one RX stage to one table stage. Turns have a ring of their own, so that a full ring cannot lose one.
struct sample_channel {
    explicit sample_channel(std::size_t slots) : samples(slots) {}

    ring<sampling::sample> samples;
    ring<bin_turn> turns{64};
    /// Flows back, for each bins::protocol: a bin's tag, then the highest hash that the table wants during that bin.
    alignas(64) std::array<std::atomic<std::uint64_t>, 2> wanted_threshold{sampling::max_hash, sampling::max_hash};
    /// Flows back: the earliest generation of rates under which the table still holds a flow. It never falls.
    std::atomic<unsigned> oldest_generation{0};
};

using thresholds = table::per_protocol<sampling::hash_value>;

/// One table's part of a bin, before its records leave.
struct closed_bin {
    bin_opening opening;
    bin_activity activity;
    table::access_counts accesses;
    bins::packet_shares shares;
    pipeline::thresholds thresholds;
    std::uint64_t records = 0;
};

/// Between one table stage and the exporter, in the order in which a bin uses the rings.
struct flow_channel {
    ring<std::optional<closed_bin>> bins{4};  ///< An empty announcement is the last.
    ring<thresholds> agreed{2};               ///< Flows back: the lowest among the tables, so that one p_f holds.
    ring<bins::flow_record> rows{8192};
    ring<bins::revised_flow> revisions{1024};
    ring<table::drained_bin> ends{2};
};

}  // namespace flowcensus::pipeline
