#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace flowcensus::bins {

/// Events during a bin's own interval, except where a field speaks of the bin's flows.
struct counters {
    std::uint64_t packets = 0;  ///< Received: the sum of the fates.
    std::uint64_t tcp = 0;      ///< TCP packets, less removed duplicates.
    std::uint64_t syn = 0;      ///< Those with the SYN bit, selected or not.
    std::uint64_t flows = 0;    ///< Rows in the bin's flow file.

    // Fates. Each received packet meets exactly one.
    std::uint64_t recorded = 0;
    std::uint64_t audited = 0;
    std::uint64_t unselected = 0;
    std::uint64_t unsampled = 0;
    std::uint64_t untracked = 0;
    std::uint64_t duplicate = 0;
    std::uint64_t not_tcp = 0;
    std::uint64_t not_ip = 0;
    std::uint64_t unsupported_link = 0;
    std::uint64_t fragment = 0;
    std::uint64_t truncated = 0;
    std::uint64_t malformed = 0;
    std::uint64_t too_deep = 0;
    std::uint64_t dropped_ring = 0;
    std::uint64_t dropped_budget = 0;
    std::uint64_t dropped_collision = 0;

    // Lost before they were received, so not in `packets`.
    std::uint64_t dropped_nic = 0;
    std::uint64_t no_mbuf = 0;
    std::uint64_t dropped_device = 0;  ///< Those of `dropped_nic` that the device refused: too long, or damaged.
    std::uint64_t blind_us = 0;        ///< Microseconds without an interface or a link.

    std::uint64_t processed = 0;        ///< Packets that the paper's packet processing rate counts; PPR is this / tcp.
    std::uint64_t census_flows = 0;     ///< The bin's flows all of whose SYNs were seen...
    std::uint64_t census_syns = 0;      ///< ...and those SYNs. The link carried syn * census_flows / census_syns flows.
    std::uint64_t evicted_flows = 0;    ///< The bin's flows that were dropped when its p_f was lowered...
    std::uint64_t evicted_packets = 0;  ///< ...and the packets that they had recorded.
    std::uint64_t mirror_checked = 0;   ///< Packets of a few flows that were checked for being copies...
    std::uint64_t mirror_copies = 0;    ///< ...and those equal to one of the 100 ms before.
    std::uint64_t wild_timestamps = 0;  ///< Packets whose time was far from their neighbours', and was replaced.
    std::uint64_t late_packets = 0;     ///< Packets stamped more than a bin before the running maximum.
    std::uint64_t tcp_bytes = 0;        ///< The payload of the packets in `tcp`.
    std::uint64_t merged = 0;           ///< TCP packets longer than the wire allows, as offloads make them.

    // UDP packets are among `not_tcp`. With sampling.udp on, each is also in exactly one of the last three.
    std::uint64_t udp = 0;
    std::uint64_t udp_bytes = 0;
    std::uint64_t udp_recorded = 0;
    std::uint64_t udp_unselected = 0;
    std::uint64_t udp_dropped = 0;  ///< Lost to a full ring, the enforced budget, or too many keys with one hash.

    // Those of mirror_copies that came so long after the original.
    std::uint64_t mirror_after_2ms = 0;
    std::uint64_t mirror_after_10ms = 0;
    std::uint64_t mirror_after_30ms = 0;
    std::uint64_t repeated_packets = 0;  ///< Found in two files, with the same time and bytes.
    std::uint64_t misordered_syns = 0;   ///< Stored after later packets that are, or may be, of their own flows.
};

struct counter_field {
    std::string_view name;
    std::uint64_t counters::*member;
    std::string_view fate = {};  ///< For a fate, its meaning in plain words; otherwise empty.
};

inline constexpr auto counter_fields = std::to_array<counter_field>({
    {"packets", &counters::packets},
    {"tcp", &counters::tcp},
    {"syn", &counters::syn},
    {"flows", &counters::flows},
    {"recorded", &counters::recorded, "sampled and added to a flow"},
    {"audited", &counters::audited, "not sampled, but counted in an audit flow"},
    {"unselected", &counters::unselected, "in a flow that p_f did not select"},
    {"unsampled", &counters::unsampled, "passed over by packet sampling"},
    {"untracked", &counters::untracked, "sampled, but its flow has no record"},
    {"duplicate", &counters::duplicate, "a mirror port's copy, removed"},
    {"not_tcp", &counters::not_tcp, "IP, but not TCP"},
    {"not_ip", &counters::not_ip, "not IP"},
    {"unsupported_link", &counters::unsupported_link, "on a kind of link that is not decoded"},
    {"fragment", &counters::fragment, "a later IP fragment"},
    {"truncated", &counters::truncated, "cut before the TCP flags"},
    {"malformed", &counters::malformed, "headers that contradict themselves"},
    {"too_deep", &counters::too_deep, "too many nested headers"},
    {"dropped_ring", &counters::dropped_ring, "lost: the ring to the table was full"},
    {"dropped_budget", &counters::dropped_budget, "lost: over the enforced memory budget"},
    {"dropped_collision", &counters::dropped_collision, "lost: too many keys with one hash"},
    {"dropped_nic", &counters::dropped_nic},
    {"no_mbuf", &counters::no_mbuf},
    {"processed", &counters::processed},
    {"census_flows", &counters::census_flows},
    {"census_syns", &counters::census_syns},
    {"evicted_flows", &counters::evicted_flows},
    {"evicted_packets", &counters::evicted_packets},
    {"mirror_checked", &counters::mirror_checked},
    {"mirror_copies", &counters::mirror_copies},
    {"wild_timestamps", &counters::wild_timestamps},
    {"late_packets", &counters::late_packets},
    {"tcp_bytes", &counters::tcp_bytes},
    {"udp", &counters::udp},
    {"udp_bytes", &counters::udp_bytes},
    {"udp_recorded", &counters::udp_recorded},
    {"udp_unselected", &counters::udp_unselected},
    {"udp_dropped", &counters::udp_dropped},
    {"merged", &counters::merged},
    {"dropped_device", &counters::dropped_device},
    {"blind_us", &counters::blind_us},
    {"mirror_after_2ms", &counters::mirror_after_2ms},
    {"mirror_after_10ms", &counters::mirror_after_10ms},
    {"mirror_after_30ms", &counters::mirror_after_30ms},
    {"repeated_packets", &counters::repeated_packets},
    {"misordered_syns", &counters::misordered_syns},
});
static_assert(counter_fields.size() * sizeof(std::uint64_t) == sizeof(counters));

inline counters& operator+=(counters& total, const counters& more) {
    for (const counter_field& field : counter_fields) {
        total.*field.member += more.*field.member;
    }
    return total;
}

}  // namespace flowcensus::bins
