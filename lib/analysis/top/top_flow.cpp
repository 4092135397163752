#include "analysis/top/top_flow.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace flowcensus::analysis {
namespace {

/// How far the packets that were inferred between a real flow's samples typically are from the truth.
constexpr double inference_error = 0.25;

/// The packets beyond `ends` ends of a record, which each reach to the nearest packet that had the `chance` and won.
measured beyond(double ends, double chance) {
    return {ends * (1 - chance) / chance, std::sqrt(ends * (1 - chance)) / chance};
}

/// They are taken to be as large as the `packets` that hold `bytes`.
measured with_bytes_of(measured more, std::uint64_t bytes, double packets) {
    const auto counted = static_cast<double>(bytes);
    return {counted + more.value * counted / packets, more.error * counted / packets};
}

std::string address_text(const std::array<std::uint8_t, 16>& address, bool ipv6) {
    std::array<char, INET6_ADDRSTRLEN> text{};
    return inet_ntop(ipv6 ? AF_INET6 : AF_INET, address.data(), text.data(), text.size());
}

}  // namespace

std::string top_flow::src() const {
    return address_text(key.src, key.ipv6());
}

std::string top_flow::dst() const {
    return address_text(key.dst, key.ipv6());
}

top_flow sized_flow(const bins::flow_record& flow, const bins::bin_header& sampled_by) {
    const bool udp = flow.protocol == bins::protocol::udp;
    const bins::method_traits& method = bins::traits_of(udp ? bins::method::fs : sampled_by.method);
    const double p_p = udp ? 1 : sampled_by.rates.p_p;
    const bool from_syn = method.opens == bins::opener::selected_syn;
    const bool by_coin = method.follows == bins::follower::coin;
    const measured unseen = beyond((from_syn ? 0 : 1) + (by_coin ? 1 : 0), p_p);

    measured packets{flow.size + unseen.value,
                     std::hypot(unseen.error, inference_error * (flow.size - std::min(flow.packets, flow.size)))};
    if (flow.exact != 0) {
        packets = {static_cast<double>(flow.exact), 0};
    } else if (by_coin && !method.uses_seq) {
        const double certain = from_syn ? 1 : 0;
        packets = {certain + (flow.size - certain) / p_p, beyond(flow.size - certain + 1, p_p).error};
    }
    return {flow.protocol,
            flow.key,
            flow.first,
            flow.last,
            packets,
            with_bytes_of(unseen, flow.bytes, packets.value),
            from_syn || flow.syns != 0};
}

top_flow sized_flow(const bins::held_record& flow) {
    const bins::held_counts& counts = flow.change.after;
    const measured unseen = beyond(1, bins::chance_at(counts.level));
    return {flow.protocol,
            flow.key,
            flow.first,
            flow.last,
            {counts.packets + unseen.value, unseen.error},
            with_bytes_of(unseen, counts.bytes, std::max(counts.packets, 1U)),
            flow.start_seen};
}

}  // namespace flowcensus::analysis
