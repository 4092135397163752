#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <random>

#include "analysis/distribution/distribution.hpp"
#include "probe/packet/burst.hpp"

namespace flowcensus::synth {

inline constexpr std::uint64_t most_flows = std::uint64_t{1} << 40U;
inline constexpr std::uint32_t most_concurrency = 100'000'000;
inline constexpr std::uint32_t most_payload = 65'000;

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
};

/// The sizes of a recipe's flows, in the order in which they start. The recipe must outlive it.
class size_sequence {
public:
    explicit size_sequence(const recipe& wanted) : recipe_(wanted), random_(wanted.seed) {}

    /// Returns 0 after the last.
    std::uint32_t next();

private:
    const recipe& recipe_;
    std::mt19937_64 random_;
    std::uint64_t flows_ = 0;
    std::uint64_t packets_ = 0;
};

/// What a perfect meter would find in a recipe's traffic.
struct truth {
    std::map<std::uint32_t, std::uint64_t> flows_of_size;
    std::uint64_t flows = 0;
    std::uint64_t packets = 0;
};

/// Draws the sizes without making the packets.
truth truth_of(const recipe& wanted);

/// A tenth of the flows, within 16 to 10,000.
std::uint32_t usual_concurrency(const recipe& wanted);

/// The usual concurrency, lowered as far as 2 to have the largest flow last about two minutes at most. Open flows share
/// the packet rate, so in a slow capture they would otherwise outlast the default bins.follow and be measured short.
std::uint32_t concurrency_for_brief_flows(const recipe& wanted, const truth& known);

}  // namespace flowcensus::synth
