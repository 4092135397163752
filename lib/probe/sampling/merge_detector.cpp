#include "probe/sampling/merge_detector.hpp"

#include <netinet/tcp.h>

#include <algorithm>
#include <span>

namespace flowcensus::sampling {
namespace {

/// Any link may carry this much, whatever the SYNs that happen to be in a capture say.
constexpr std::uint32_t ethernet_mss = 1460;
constexpr std::uint32_t jumbo_mss = 9216;
/// IPv4's and TCP's, less the room for two VLAN tags, which a device may let other bytes take.
constexpr std::uint32_t least_header_bytes = 40 - 8;

/// `header` runs from a TCP header to the end of what was captured. Gives 0 if there is no such option.
std::uint32_t announced_mss(std::span<const std::uint8_t> header) {
    const std::size_t end = std::min<std::size_t>(header.size(), (header[12] >> 4U) * 4U);
    for (std::size_t at = sizeof(tcphdr); at + TCPOLEN_MAXSEG <= end && header[at] != TCPOPT_EOL;) {
        if (header[at] == TCPOPT_MAXSEG) {
            return std::uint32_t{header[at + 2]} << 8U | header[at + 3];
        }
        at += header[at] == TCPOPT_NOP ? 1 : std::max<std::size_t>(header[at + 1], 2);
    }
    return 0;
}

/// Most bursts have none, so all lanes are first compared at once, even those that hold no TCP.
frame_mask payloads_over(std::uint32_t limit, const classification& found) {
    std::uint32_t signs = 0;
    for (const std::uint32_t payload : found.payloads) {
        signs |= limit - payload;
    }
    frame_mask over = 0;
    for_each_frame(signs >> 31U != 0 ? found.tcp : 0,
                   [&](std::size_t i) { over |= frame_mask{found.payloads[i] > limit} << i; });
    return over;
}

}  // namespace

frame_mask merge_detector::merged_among(const packet::burst& frames, const classification& found) {
    const std::uint32_t least_limit =
        frames.mtu > least_header_bytes ? frames.mtu - least_header_bytes : std::max(largest_mss_, ethernet_mss);
    const frame_mask suspects = found.tcp_bytes > least_limit ? payloads_over(least_limit, found) : 0;
    if (frames.mtu != 0) {
        return suspects;
    }
    frame_mask merged = 0;
    for_each_frame(suspects | found.syn, [&](std::size_t i) {
        if (holds(found.syn, i)) {
            largest_mss_ = std::max(largest_mss_, announced_mss(frames.frame(i).subspan(found.transport[i])));
        }
        merged |= frame_mask{found.payloads[i] > (largest_mss_ != 0 ? largest_mss_ : jumbo_mss)} << i;
    });
    return merged & suspects;
}

}  // namespace flowcensus::sampling
