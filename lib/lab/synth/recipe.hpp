#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <random>

#include "analysis/distribution/distribution.hpp"
#include "base/random.hpp"
#include "probe/packet/burst.hpp"

namespace flowcensus::synth {

inline constexpr std::uint64_t most_flows = std::uint64_t{1} << 40U;
inline constexpr std::uint32_t most_concurrency = 100'000'000;
inline constexpr std::uint32_t most_payload = 65'000;

/// Flows that arrive at random and each keep their own time, in bursts and pauses. The capture ends with the last.
struct flow_timing {
    using span = std::chrono::microseconds;

    span arrivals = std::chrono::minutes(10);  ///< Flows start within this.
    /// The median for ten packets. Durations are log-normal, and grow as the square root of the size.
    span usual_duration = std::chrono::seconds(1);
    span max_pause = std::chrono::minutes(5);  ///< Between two packets of a flow. A flow is shortened to keep to it.
    /// Of flows that last `long_duration`. Each gains a packet for every pause that this takes, and two more.
    double long_share = 0;
    span long_duration = std::chrono::minutes(50);
    double early_share = 0;  ///< Of flows that began before the capture. Their size is what is left of them.
    double udp_share = 0;
    std::optional<analysis::distribution> udp_sizes;  ///< By default, those of TCP.

    /// A UDP flow keeps well within the default sampling.udp_timeout.
    [[nodiscard]] span longest_pause(bool udp) const {
        return udp ? std::min<span>(max_pause, std::chrono::seconds(30)) : max_pause;
    }
    [[nodiscard]] span longest_usual_duration() const { return 1000 * usual_duration; }
};

/// What traffic to make. The same recipe gives the same bytes on any machine.
struct recipe {
    analysis::distribution sizes;
    std::uint64_t flows = 1000;
    std::uint64_t seed = 1;
    std::uint64_t max_size = analysis::largest_flow;  ///< Larger flows are cut to this.
    /// No flow starts once this many packets are spoken for, and the last is cut to fit.
    std::uint64_t max_packets = std::numeric_limits<std::uint64_t>::max();
    /// Flows open at once. By default usual_concurrency().
    std::optional<std::uint32_t> concurrency;
    microtime start = 1'704'067'200 * micros_per_second;  ///< The start of 2024.
    double packets_per_second = 1e6;
    double ipv6_share = 0;
    double repeated_syn_share = 0;  ///< Of flows whose second packet, if they have one, is their SYN again.
    /// Bytes in each packet between the SYN and the FIN. At 1, sequence numbers count packets.
    std::uint32_t payload = 1;
    /// With it, `concurrency` and `packets_per_second` are not used.
    std::optional<flow_timing> timing;
};

struct flow_plan {
    std::uint32_t size = 0;
    bool udp = false;
    bool early = false;
    bool lasting = false;  ///< One of flow_timing::long_share.
};

/// A recipe's flows, in the order in which they start. The recipe must outlive it.
class flow_sequence {
public:
    explicit flow_sequence(const recipe& wanted) : recipe_(wanted), sizes_(wanted.seed), kinds_(mix64(~wanted.seed)) {}

    /// Returns nothing after the last.
    std::optional<flow_plan> next();

private:
    const recipe& recipe_;
    std::mt19937_64 sizes_;
    random_stream kinds_;
    std::uint64_t flows_ = 0;
    std::uint64_t packets_ = 0;
};

struct population {
    std::map<std::uint32_t, std::uint64_t> flows_of_size;
    std::uint64_t flows = 0;
    std::uint64_t packets = 0;
};

/// What a perfect meter would find in a recipe's traffic: the TCP flows whose SYN is in it, and beside them the rest.
struct truth : population {
    population udp;    ///< Early ones included, as a meter cannot tell them from new ones.
    population early;  ///< TCP with no SYN.

    [[nodiscard]] std::uint64_t all_flows() const { return flows + udp.flows + early.flows; }
    [[nodiscard]] std::uint64_t all_packets() const { return packets + udp.packets + early.packets; }
};

/// Draws the sizes without making the packets.
truth truth_of(const recipe& wanted);

/// A tenth of the flows, within 16 to 10,000.
std::uint32_t usual_concurrency(const recipe& wanted);

/// The usual concurrency, lowered as far as 2 to have the largest flow last about two minutes at most. Open flows share
/// the packet rate, so in a slow capture they would otherwise outlast the default bins.follow and be measured short.
std::uint32_t concurrency_for_brief_flows(const recipe& wanted, const truth& known);

}  // namespace flowcensus::synth
