#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "bins/bin_header.hpp"

/// The warnings about what a capture or a link delivered: unread traffic, copies, and packets out of order.
namespace flowcensus::bins {

struct bin_totals;

/// Sums over bins' headers, in bounded memory.
struct input_totals {
    using packets_by_kind = std::map<std::string, std::uint64_t>;

    packets_by_kind other;       ///< Packets without readable TCP.
    packets_by_kind hiding;      ///< Those that may hide flows.
    std::uint64_t flowless = 0;  ///< Those known to be in no flow, such as ARP.
    std::map<std::pair<std::string, std::uint16_t>, std::uint64_t> udp_ports;  ///< By tunnel and port.
    double copies_if_mirrored = 0;   ///< What mirror_copies would be if every packet came twice.
    bool keeps_copies = false;       ///< In some bin, input.remove_duplicates was off.
    double duplicate_window = 0;     ///< The widest, in seconds.
    std::uint64_t kept_repeats = 0;  ///< Those of repeated_packets that were not removed.
    std::uint64_t card_losses = 0;   ///< Those of dropped_nic that captures told of.

    void add(const bin_header& header);
};

void warn_of_unread(const bin_totals& totals, std::vector<std::string>& out);
void warn_of_copies(const bin_totals& totals, std::vector<std::string>& out);
void warn_of_order(const bin_totals& totals, std::vector<std::string>& out);

/// " (mostly port 443)", or nothing if no port has half of the UDP.
std::string dominant_udp_port(const bin_totals& totals);

std::string percent_of(std::uint64_t part, std::uint64_t whole);

}  // namespace flowcensus::bins
