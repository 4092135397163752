#include "inference/inferrer.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace flowcensus::inference {
namespace {

constexpr std::uint32_t longest_gap_ever = 1U << 24U;

std::uint32_t longest_gap_at(double p_p) {
    return p_p <= 0 ? longest_gap_ever : static_cast<std::uint32_t>(std::min<double>(64 + 40 / p_p, longest_gap_ever));
}

std::uint32_t end_of(const packet::tcp_fields& tcp) {
    return tcp.seq + tcp.payload + (tcp.syn() ? 1 : 0) + (tcp.fin() ? 1 : 0);
}

std::uint32_t segments_in(std::uint32_t bytes, std::uint32_t seen) {
    for (const std::uint32_t size : std::array{seen, 1460U, 1448U, 1380U, 536U}) {
        if (size != 0 && bytes % size == 0) {
            return bytes / size;
        }
    }
    const std::uint32_t size = seen != 0 ? seen : 1460;
    return (bytes + size - 1) / size;
}

}  // namespace

std::shared_ptr<const gap_model> load_model(const std::string& /*path*/) {
    return nullptr;
}

inferrer::inferrer(kind how, double p_p, std::shared_ptr<const gap_model> model)
    : how_(how), longest_gap_(longest_gap_at(p_p)), model_(std::move(model)) {}

trail inferrer::begin(const packet::tcp_fields& first, bool ipv6) const noexcept {
    return {.next_seq = how_ == kind::unit ? first.seq + 1 : end_of(first),
            .ack = first.ack,
            .segment = first.payload,
            .ip_id = first.ip_id,
            .flags = first.flags,
            .ipv6 = ipv6};
}

std::uint32_t inferrer::advance(trail& flow, const packet::tcp_fields& next, const context& /*known*/) const noexcept {
    const auto missing = static_cast<std::int32_t>(next.seq - flow.next_seq);
    if (next.syn() || missing < 0) {
        return next.syn() ? 1 : 0;
    }
    flow.segment = std::max(flow.segment, next.payload);
    const std::uint32_t gap = 1 + (how_ == kind::unit ? missing : segments_in(missing, flow.segment));
    if (gap > longest_gap_) {
        return 1;
    }
    flow.next_seq = how_ == kind::unit ? next.seq + 1 : end_of(next);
    return gap;
}

}  // namespace flowcensus::inference
