#include "lab/training/flows.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "probe/inference/step.hpp"

namespace flowcensus::training {
namespace {

using packet::tcp_fields;

enum class id_habit : std::uint8_t { zero, ipv6, random, own_counter, shared_counter };

void change_ids(whole_flow& flow, random_stream& random) {
    const auto habit = static_cast<id_habit>(std::min(random.below(6), 4U));
    const double busy = random.log_uniform(0.2, 1);
    const double others = random.log_uniform(0.5, 50);
    flow.ipv6 = habit == id_habit::ipv6;
    std::uint64_t id = random.next();
    tcp_fields before = flow.packets.front();
    for (tcp_fields& tcp : flow.packets) {
        // Other flows take IDs from a shared counter while this one waits for its peer, and seldom within a burst.
        const bool waited = tcp.ack != before.ack;
        if (habit == id_habit::random) {
            id = random.next();
        } else if (habit == id_habit::shared_counter && random.chance(waited ? busy : busy / 5)) {
            id += random.geometric(1 / others);
        }
        const bool syn_ack = tcp.syn() && inference::has_flag(tcp, packet::tcp_ack);
        const bool none = habit == id_habit::zero || flow.ipv6 || (habit == id_habit::own_counter && syn_ack);
        tcp.ip_id = none ? 0 : static_cast<std::uint16_t>(++id);
        before = tcp;
    }
}

void change_options(whole_flow& flow, random_stream& random) {
    constexpr std::array<std::uint8_t, 6> syn_lengths{6, 7, 8, 10, 10, 11};
    const std::uint8_t syn_words = syn_lengths[random.below(syn_lengths.size())];
    const int usual = flow.packets.back().header_words >= 8 ? 8 : 5;
    const int wanted = syn_words >= 10 && random.chance(0.85) ? 8 : 5;
    for (tcp_fields& tcp : flow.packets) {
        const int words = tcp.syn() ? syn_words : tcp.header_words - usual + wanted;
        tcp.header_words = static_cast<std::uint8_t>(std::clamp(words, 5, 15));
    }
}

/// Joins each run of full segments and cuts it again at another size.
void change_segments(whole_flow& flow, random_stream& random) {
    constexpr std::array<std::uint32_t, 8> sizes{512, 536, 1024, 1220, 1360, 1380, 1400, 1412};
    const std::uint32_t size = sizes[random.below(sizes.size())];
    const std::vector<tcp_fields> old = std::exchange(flow.packets, {});
    for (std::size_t i = 0; i < old.size() && flow.packets.size() < most_packets_a_flow; ++i) {
        tcp_fields run = old[i];
        while (run.flags == packet::tcp_ack && old[i].payload >= 1200 && i + 1 < old.size() &&
               old[i + 1].seq == run.seq + run.payload && old[i + 1].payload > 0) {
            run.payload += old[++i].payload;
            run.flags = old[i].flags;
        }
        for (; run.payload > size && !run.syn() && flow.packets.size() < most_packets_a_flow; run.payload -= size) {
            flow.packets.push_back({run.seq, run.ack, size, run.ip_id, packet::tcp_ack, run.header_words});
            run.seq += size;
        }
        flow.packets.push_back(run);
    }
}

}  // namespace

void augment(whole_flow& flow, random_stream& random) {
    if (flow.packets.front().header_words == inference::bare_header_words) {
        return;
    }
    const bool recut = random.chance(0.05);
    if (recut) {
        change_segments(flow, random);
    }
    if (recut || random.chance(0.4)) {
        change_ids(flow, random);
    }
    if (random.chance(0.3)) {
        change_options(flow, random);
    }
    if (random.chance(0.05)) {
        flow.packets.resize(std::min<std::size_t>(flow.packets.size(), 1 + random.geometric(0.2)));
    }
    if (random.chance(0.02)) {
        const auto lost = [&](const tcp_fields&) { return random.chance(0.1); };
        flow.packets.erase(std::remove_if(flow.packets.begin() + 1, flow.packets.end(), lost), flow.packets.end());
    }
}

}  // namespace flowcensus::training
