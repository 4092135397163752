#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "bins/counters.hpp"
#include "bins/method.hpp"

namespace flowcensus::bins {

struct memory_use {
    std::uint64_t sram_accesses = 0;
    std::uint64_t dram_accesses = 0;
    double utilisation = 0;  ///< The time that they cost, as a share of the time covered.
};

/// A kind of packet that held no readable TCP.
struct other_traffic {
    std::string what;
    std::uint64_t packets = 0;    ///< At least this many.
    bool may_hide_flows = false;  ///< As ESP may, and ARP does not.
};

/// A port that much of the UDP used.
struct udp_port {
    std::uint16_t port = 0;
    std::string tunnel;         ///< The kind in input.tunnel_ports that would open it; empty for none.
    std::uint64_t packets = 0;  ///< Estimated from a sample.
};

/// Packets and their payload on the link, estimated from samples.
struct volume {
    double packets = 0;
    double bytes = 0;
};

inline void add_volume(volume& total, volume more, double factor = 1) {
    total.packets += more.packets * factor;
    total.bytes += more.bytes * factor;
}

/// Where the TCP packets of a bin's interval went, by the same sample of flows for all three.
struct packet_shares {
    volume followed;  ///< To a flow of this bin or an earlier one.
    volume no_syn;    ///< To none, as no SYN had been seen: mostly, their flows began before the capture.
    volume expired;   ///< To none, as their flow was no longer followed: it had been idle too long, or was not carried.
};

/// The flows of a bin and earlier ones that were still open when it was written, estimated for the link.
struct open_flows {
    double flows = 0;
    volume so_far;
    volume unwritten;  ///< The part that no row or revision holds yet.
};

/// What became of the flows that outlast their bin.
struct carry_report {
    std::int64_t idle_seconds = 0;  ///< bins.carry; 0 if no flow is carried.
    packet_shares tcp;
    open_flows open_tcp;
    open_flows open_udp;
};

struct udp_report {
    double p_f = 1;  ///< The rate at which the bin's UDP flows were counted.
    std::int64_t timeout_seconds = 0;
    std::uint64_t flows = 0;        ///< Rows in the bin's UDP file.
    std::uint64_t early_flows = 0;  ///< Those that began within one timeout of the run's start, and so perhaps before.
    std::uint64_t evicted_flows = 0;
};

/// How a bin's flows of one protocol were held, over all the RX queues.
struct held_report {
    double chance = 0;                 ///< That a packet admitted its flow: the mean over the queues.
    bool flooded = false;              ///< There were too many new flows to tell which began in the bin.
    std::uint64_t flows = 0;           ///< Rows in the bin's file of held flows.
    std::uint64_t table_accesses = 0;  ///< These are no part of memory_use, which is the paper's budget.
    std::uint64_t filter_accesses = 0;
};

/// All that the appliance reports of a bin, apart from its flows.
struct bin_header {
    std::string probe;
    std::string run;             ///< Random for each run, whatever the seed: 16 hexadecimal digits.
    std::uint64_t sequence = 0;  ///< Counts the run's bins from 0. `start` can repeat when the clock steps back.
    std::int64_t start = 0;      ///< Epoch seconds.
    std::int64_t seconds = 0;    ///< bins.seconds; 0 for a whole input.
    double covered = 0;          ///< Seconds of the bin during which the input was watched.
    std::uint32_t follow = 0;    ///< bins.follow.
    bool partial = false;        ///< A signal or a clock step cut the bin, or the following of its flows, short.
    bool live = false;

    bins::method method = method::ds;
    /// In force at the end. A full table lowers p_f for every method, so even `ps` and `sh` can have p_f < 1.
    bins::rates rates;
    double configured_p_f = 1;  ///< rates.p_f before any lowering.
    std::string inference;      ///< "model", "paper" or "unit"; "none" where size is the number sampled.
    bool prefilter = true;

    bins::counters counters;
    memory_use memory;
    std::vector<other_traffic> other;  ///< The commonest kinds, largest first.
    std::vector<udp_port> udp_ports;   ///< Likewise.
    /// In seconds; 0 if copies are not removed. None in the first release's bins, which looked for copies in samples.
    std::optional<double> duplicate_window;
    std::optional<carry_report> carry;  ///< None in the first release's bins, and for methods that ignore SYNs.
    std::optional<udp_report> udp;      ///< None unless sampling.udp is on.
    std::optional<held_report> held;    ///< None where no flows are held.
    std::optional<held_report> udp_held;
};

}  // namespace flowcensus::bins
